package io.jsonwebtoken;

public interface Jwt {}
