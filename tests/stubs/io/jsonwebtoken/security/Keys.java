package io.jsonwebtoken.security;

public class Keys {
    public static native javax.crypto.SecretKey hmacShaKeyFor(byte[] bytes);
    public static native Password password(char[] password);
}
