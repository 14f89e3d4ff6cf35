package org.owasp.esapi;

public interface Encoder {
    String encodeForBase64(byte[] input, boolean wrap);

    byte[] decodeFromBase64(String input) throws java.io.IOException;
}
