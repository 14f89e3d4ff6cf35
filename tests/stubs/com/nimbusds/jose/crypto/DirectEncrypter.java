package com.nimbusds.jose.crypto;

public class DirectEncrypter {
    public DirectEncrypter(byte[] key) {}
}
