package io.jsonwebtoken;

public interface Jws extends Jwt {}
