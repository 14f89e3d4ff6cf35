package org.springframework.security.crypto.encrypt;

public class AesBytesEncryptor {
    public AesBytesEncryptor(String password, CharSequence salt) {}
    public AesBytesEncryptor(String password, CharSequence salt, org.springframework.security.crypto.keygen.BytesKeyGenerator ivs) {}
}
