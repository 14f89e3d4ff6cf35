package org.springframework.security.crypto.encrypt;

public class Encryptors {
    public static native BytesEncryptor stronger(CharSequence password, CharSequence salt);
    public static native BytesEncryptor standard(CharSequence password, CharSequence salt);
    public static native TextEncryptor delux(CharSequence password, CharSequence salt);
    public static native TextEncryptor text(CharSequence password, CharSequence salt);
    public static native TextEncryptor queryableText(CharSequence password, CharSequence salt);
    public static native TextEncryptor noOpText();
}
