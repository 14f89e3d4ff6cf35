package probe;

import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.Base64;
import javax.crypto.Cipher;
import javax.crypto.spec.*;

/** Runs generated programs and prints what reaches each watched call. To a scan it is unknown code. */
public final class Probe {
    public static void main(String[] classes) throws Exception {
        for (String name : classes) {
            Class.forName(name).getMethod("run").invoke(null);
        }
    }

    /** 32 secret bytes. */
    public static byte[] bytes() {
        byte[] bytes = new byte[32];
        new SecureRandom().nextBytes(bytes);
        return bytes;
    }

    /** 32 secret characters. */
    public static String text() {
        return Base64.getEncoder().encodeToString(bytes()).substring(0, 32);
    }

    public static void saw(Object made) {
        StackTraceElement caller = new Throwable().getStackTrace()[1];
        System.out.println(caller.getFileName() + " " + caller.getLineNumber() + " " + describe(made));
    }

    /** Secrets are told apart by their length. */
    private static Object describe(Object made) {
        if (made instanceof MessageDigest) return ((MessageDigest) made).getAlgorithm();
        if (made instanceof Cipher) return ((Cipher) made).getAlgorithm();
        if (made instanceof SecretKeySpec) return ((SecretKeySpec) made).getEncoded().length;
        if (made instanceof IvParameterSpec) return ((IvParameterSpec) made).getIV().length;
        if (made instanceof PBEKeySpec) return ((PBEKeySpec) made).getPassword().length;
        return ((PBEParameterSpec) made).getIterationCount();
    }
}
