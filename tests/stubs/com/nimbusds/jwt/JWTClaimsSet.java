package com.nimbusds.jwt;

public class JWTClaimsSet {
    public static class Builder {
        public native Builder jwtID(String id);
    }
}
