package shading.shaded.org.apache.http.conn.ssl;

public abstract class NoopHostnameVerifier implements javax.net.ssl.HostnameVerifier {
    public static final NoopHostnameVerifier INSTANCE = null;
}
