package com.auth0.jwt;

public class JWT {
    public static native JWTCreator.Builder create();
    public static native com.auth0.jwt.interfaces.Verification require(com.auth0.jwt.algorithms.Algorithm algorithm);
}
