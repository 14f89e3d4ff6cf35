package org.springframework.security.crypto.keygen;

public interface StringKeyGenerator {
    String generateKey();
}
