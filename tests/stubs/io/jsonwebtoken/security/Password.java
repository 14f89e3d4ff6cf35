package io.jsonwebtoken.security;

public interface Password {}
