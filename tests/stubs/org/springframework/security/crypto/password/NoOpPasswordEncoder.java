package org.springframework.security.crypto.password;

public class NoOpPasswordEncoder {
    public static native PasswordEncoder getInstance();
}
