package io.jsonwebtoken;

public interface JwtParser {
    JwtParser setSigningKey(String key);
    JwtParser setSigningKey(byte[] key);
    Jwt parse(String token);
    Jwt parseClaimsJwt(String token);
    Jws parseClaimsJws(String token);
}
