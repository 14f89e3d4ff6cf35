package at.favre.lib.crypto.bcrypt;

public class BCrypt {
    public static native Hasher withDefaults();
    public static class Hasher {
        public native String hashToString(int cost, char[] password);
        public native byte[] hash(int cost, byte[] salt, byte[] password);
    }
}
