package org.springframework.security.crypto.scrypt;

public class SCryptPasswordEncoder {
    public SCryptPasswordEncoder(int n, int r, int p, int keyLength, int saltLength) {}
    public static native SCryptPasswordEncoder defaultsForSpringSecurity_v4_1();
    public static native SCryptPasswordEncoder defaultsForSpringSecurity_v5_8();
}
