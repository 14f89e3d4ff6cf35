package org.springframework.security.crypto.password;

public class StandardPasswordEncoder {
    public StandardPasswordEncoder() {}
    public StandardPasswordEncoder(CharSequence secret) {}
}
