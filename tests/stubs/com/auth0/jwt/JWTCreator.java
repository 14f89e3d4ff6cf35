package com.auth0.jwt;

public class JWTCreator {
    public static class Builder {
        public native Builder withJWTId(String id);
    }
}
