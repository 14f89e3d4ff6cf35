package com.shop.cache;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;

public final class ETags {
    public static String of(byte[] page) throws NoSuchAlgorithmException {
        // cipherlint: ignore[weak-hash] a cache validator, which nobody gains by forging
        byte[] digest = MessageDigest.getInstance("MD5").digest(page);
        return Base64.getEncoder().encodeToString(digest);
    }
}
