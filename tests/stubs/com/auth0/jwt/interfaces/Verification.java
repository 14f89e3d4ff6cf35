package com.auth0.jwt.interfaces;

public interface Verification {
    com.auth0.jwt.JWTVerifier build();
}
