package com.nimbusds.jwt;

public class SignedJWT extends com.nimbusds.jose.JWSObject {
    public static native SignedJWT parse(String token);
}
