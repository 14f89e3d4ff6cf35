package io.jsonwebtoken.security;

public interface SecureDigestAlgorithm {}
