package android.security.keystore;

public class KeyProperties {
    public static final int PURPOSE_ENCRYPT = 1, PURPOSE_DECRYPT = 2, PURPOSE_SIGN = 4, PURPOSE_VERIFY = 8;
    public static final String KEY_ALGORITHM_AES = "AES", KEY_ALGORITHM_RSA = "RSA", KEY_ALGORITHM_EC = "EC";
    public static final String BLOCK_MODE_ECB = "ECB", BLOCK_MODE_GCM = "GCM";
    public static final String ENCRYPTION_PADDING_NONE = "NoPadding", ENCRYPTION_PADDING_PKCS7 = "PKCS7Padding";
    public static final String ENCRYPTION_PADDING_RSA_PKCS1 = "PKCS1Padding", ENCRYPTION_PADDING_RSA_OAEP = "OAEPPadding";
    public static final String DIGEST_MD5 = "MD5", DIGEST_SHA1 = "SHA-1", DIGEST_SHA256 = "SHA-256";
}
