package org.owasp.esapi;

public final class ESAPI {
    public static native Encoder encoder();
}
