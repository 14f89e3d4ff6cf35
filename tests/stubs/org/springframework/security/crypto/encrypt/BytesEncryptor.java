package org.springframework.security.crypto.encrypt;

public interface BytesEncryptor {
    byte[] encrypt(byte[] bytes);
}
