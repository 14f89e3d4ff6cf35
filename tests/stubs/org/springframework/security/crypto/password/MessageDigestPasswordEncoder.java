package org.springframework.security.crypto.password;

public class MessageDigestPasswordEncoder {
    public MessageDigestPasswordEncoder(String algorithm) {}
}
