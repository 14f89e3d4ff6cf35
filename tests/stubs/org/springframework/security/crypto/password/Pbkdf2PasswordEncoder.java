package org.springframework.security.crypto.password;

public class Pbkdf2PasswordEncoder {
    public Pbkdf2PasswordEncoder(CharSequence secret, int iterations, int hashWidth) {}
    public Pbkdf2PasswordEncoder(CharSequence secret, int saltLength, int iterations, SecretKeyFactoryAlgorithm algorithm) {}
    public static native Pbkdf2PasswordEncoder defaultsForSpringSecurity_v5_5();
    public static native Pbkdf2PasswordEncoder defaultsForSpringSecurity_v5_8();
    public enum SecretKeyFactoryAlgorithm { PBKDF2WithHmacSHA1, PBKDF2WithHmacSHA256, PBKDF2WithHmacSHA512 }
}
