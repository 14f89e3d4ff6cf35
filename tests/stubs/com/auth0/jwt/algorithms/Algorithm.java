package com.auth0.jwt.algorithms;

public class Algorithm {
    public static native Algorithm HMAC256(String secret);
    public static native Algorithm HMAC256(byte[] secret);
    public static native Algorithm HMAC512(String secret);
    public static native Algorithm none();
}
