package com.nimbusds.jose.crypto;

public class MACVerifier implements com.nimbusds.jose.JWSVerifier {
    public MACVerifier(String secret) {}
    public MACVerifier(byte[] secret) {}
}
