package com.nimbusds.jose;

public class JWSObject {
    public native boolean verify(JWSVerifier verifier);
}
