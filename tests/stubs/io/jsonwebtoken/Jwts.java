package io.jsonwebtoken;

public class Jwts {
    public static native JwtBuilder builder();
    public static native JwtParserBuilder parserBuilder();
    public static native JwtParser parser();
    public static class SIG {
        public static io.jsonwebtoken.security.SecureDigestAlgorithm NONE, HS256;
    }
}
