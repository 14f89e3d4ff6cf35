package com.nimbusds.jose.crypto;

public class MACSigner {
    public MACSigner(String secret) {}
    public MACSigner(byte[] secret) {}
    public MACSigner(javax.crypto.SecretKey secret) {}
}
