package org.springframework.security.crypto.encrypt;

public interface TextEncryptor {
    String encrypt(String text);
}
