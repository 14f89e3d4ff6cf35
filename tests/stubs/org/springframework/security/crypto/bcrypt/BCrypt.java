package org.springframework.security.crypto.bcrypt;

public class BCrypt {
    public static native String gensalt();
    public static native String gensalt(int rounds);
    public static native String gensalt(String prefix, int rounds);
    public static native String hashpw(String password, String salt);
}
