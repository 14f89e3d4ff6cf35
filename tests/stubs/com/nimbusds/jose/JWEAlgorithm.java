package com.nimbusds.jose;

public class JWEAlgorithm {
    public static JWEAlgorithm RSA1_5, RSA_OAEP_256;
}
