package org.springframework.security.crypto.codec;

public class Hex {
    public static native byte[] decode(CharSequence text);
    public static native char[] encode(byte[] bytes);
}
