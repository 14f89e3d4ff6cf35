package com.shop.accounts;

import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;

/** Hashes customers' passwords. */
public final class Passwords {
    private final SecureRandom random = new SecureRandom();

    public byte[] hash(char[] password, byte[] saltOut) throws GeneralSecurityException {
        random.nextBytes(saltOut);
        PBEKeySpec spec = new PBEKeySpec(password, saltOut, 10_000, 256);
        return SecretKeyFactory.getInstance("PBKDF2WithHmacSHA256").generateSecret(spec).getEncoded();
    }
}
