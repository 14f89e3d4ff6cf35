package org.springframework.security.crypto.keygen;

public interface BytesKeyGenerator {
    byte[] generateKey();
}
