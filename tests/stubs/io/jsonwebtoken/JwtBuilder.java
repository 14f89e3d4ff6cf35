package io.jsonwebtoken;

public interface JwtBuilder {
    JwtBuilder setId(String id);
    JwtBuilder id(String id);
    JwtBuilder setSubject(String subject);
    JwtBuilder signWith(SignatureAlgorithm algorithm, byte[] key);
    JwtBuilder signWith(SignatureAlgorithm algorithm, String key);
    JwtBuilder signWith(java.security.Key key, SignatureAlgorithm algorithm);
    JwtBuilder signWith(java.security.Key key, io.jsonwebtoken.security.SecureDigestAlgorithm algorithm);
    String compact();
}
