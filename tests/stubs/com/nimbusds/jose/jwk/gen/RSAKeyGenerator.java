package com.nimbusds.jose.jwk.gen;

public class RSAKeyGenerator {
    public RSAKeyGenerator(int bits) {}
}
