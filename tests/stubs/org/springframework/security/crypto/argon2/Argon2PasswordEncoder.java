package org.springframework.security.crypto.argon2;

public class Argon2PasswordEncoder {
    public Argon2PasswordEncoder(int saltLength, int hashLength, int parallelism, int memory, int iterations) {}
    public static native Argon2PasswordEncoder defaultsForSpringSecurity_v5_2();
    public static native Argon2PasswordEncoder defaultsForSpringSecurity_v5_8();
}
