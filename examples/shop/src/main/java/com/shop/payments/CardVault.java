package com.shop.payments;

import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import javax.crypto.Cipher;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/** Encrypts card numbers before they are stored. */
public final class CardVault {
    private final byte[] key;

    public CardVault(String secret) {
        this.key = secret.getBytes(StandardCharsets.UTF_8);
    }

    public byte[] seal(byte[] cardNumber) throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance("AES/CBC/PKCS5Padding");
        SecretKeySpec spec = new SecretKeySpec(key, "AES");
        cipher.init(Cipher.ENCRYPT_MODE, spec, new IvParameterSpec(new byte[16]));
        return cipher.doFinal(cardNumber);
    }
}
