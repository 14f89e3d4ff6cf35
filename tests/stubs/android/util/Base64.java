package android.util;

public class Base64 {
    public static final int DEFAULT = 0, NO_PADDING = 1, NO_WRAP = 2, URL_SAFE = 8;
    public static native byte[] decode(String text, int flags);
    public static native byte[] decode(byte[] text, int flags);
    public static native byte[] encode(byte[] bytes, int flags);
    public static native String encodeToString(byte[] bytes, int flags);
}
