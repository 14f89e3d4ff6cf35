package com.lambdaworks.crypto;

public class SCrypt {
    public static native byte[] scrypt(byte[] password, byte[] salt, int n, int r, int p, int length);
}
