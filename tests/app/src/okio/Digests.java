package okio;

import java.security.MessageDigest;

/** Stands for a library that is packaged in the app. */
public class Digests {
    public static MessageDigest named(String name) throws Exception {
        return MessageDigest.getInstance(name);
    }

    public static MessageDigest libraryOwn() throws Exception {
        return MessageDigest.getInstance("SHA-1");
    }
}
