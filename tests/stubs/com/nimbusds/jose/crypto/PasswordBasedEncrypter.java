package com.nimbusds.jose.crypto;

public class PasswordBasedEncrypter {
    public PasswordBasedEncrypter(String password, int saltLength, int iterations) {}
}
