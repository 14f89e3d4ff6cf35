package com.shop.payments;

import com.shop.config.Settings;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.Signature;

/** Signs receipts, and gives each a digest that customers can quote. */
public final class Receipts {
    private final Settings settings;
    private final KeyStore store;

    public Receipts(Settings settings) throws GeneralSecurityException, IOException {
        this.settings = settings;
        this.store = KeyStore.getInstance("PKCS12");
        try (InputStream in = new FileInputStream(settings.get("shop.keystore.path"))) {
            store.load(in, settings.get("shop.keystore.password").toCharArray());
        }
    }

    public byte[] digest(byte[] receipt) throws GeneralSecurityException {
        return MessageDigest.getInstance(settings.get("shop.receipts.digest")).digest(receipt);
    }

    public byte[] sign(byte[] receipt, char[] keyPassword) throws GeneralSecurityException {
        Signature signature = Signature.getInstance("SHA256withRSA");
        signature.initSign((PrivateKey) store.getKey("receipts", keyPassword));
        signature.update(receipt);
        return signature.sign();
    }
}
