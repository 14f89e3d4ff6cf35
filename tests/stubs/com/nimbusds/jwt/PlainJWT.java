package com.nimbusds.jwt;

public class PlainJWT {
    public PlainJWT(JWTClaimsSet claims) {}
    public static native PlainJWT parse(String token);
}
