package org.springframework.security.crypto.keygen;

public class KeyGenerators {
    public static native BytesKeyGenerator secureRandom(int length);
    public static native StringKeyGenerator string();
}
