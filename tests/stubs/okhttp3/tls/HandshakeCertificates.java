package okhttp3.tls;

public class HandshakeCertificates {
    public static class Builder {
        public native Builder addInsecureHost(String host);
        public native Builder addPlatformTrustedCertificates();
    }
}
