package io.jsonwebtoken.io;

public class Decoders {
    public static Decoder<CharSequence, byte[]> BASE64;
}
