package shading.shaded.org.apache.commons.codec.digest;

public class DigestUtils {
    public static native String md5Hex(String data);
    public static native String sha256Hex(String data);
    public static native byte[] sha256(String data);
}
