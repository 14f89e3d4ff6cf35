package com.shop.payments;

import java.security.GeneralSecurityException;

public final class Checkout {
    private final CardVault vault = new CardVault(vaultSecret());

    private static String vaultSecret() {
        String secret = System.getenv("SHOP_VAULT_SECRET");
        if (secret == null) {
            secret = "dev-only-key-123";
        }
        return secret;
    }

    public byte[] rememberCard(byte[] cardNumber) throws GeneralSecurityException {
        return vault.seal(cardNumber);
    }
}
