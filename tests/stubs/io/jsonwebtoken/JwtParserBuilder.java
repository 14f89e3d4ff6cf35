package io.jsonwebtoken;

public interface JwtParserBuilder {
    JwtParserBuilder setSigningKey(byte[] key);
    JwtParserBuilder verifyWith(javax.crypto.SecretKey key);
    JwtParserBuilder unsecured();
    JwtParser build();
}
