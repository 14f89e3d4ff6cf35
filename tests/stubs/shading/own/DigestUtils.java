package shading.own;

public class DigestUtils {
    public static native String md5Hex(String data);
}
