package com.lambdaworks.crypto;

public class SCryptUtil {
    public static native String scrypt(String password, int n, int r, int p);
}
