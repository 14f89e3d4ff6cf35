package com.auth0.jwt;

public class JWTVerifier {
    public native com.auth0.jwt.interfaces.DecodedJWT verify(String token);
}
