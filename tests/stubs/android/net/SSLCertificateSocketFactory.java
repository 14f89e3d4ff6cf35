package android.net;

public abstract class SSLCertificateSocketFactory extends javax.net.ssl.SSLSocketFactory {
    public static native javax.net.ssl.SSLSocketFactory getInsecure(int timeout, SSLSessionCache cache);
    public static native javax.net.ssl.SSLSocketFactory getDefault(int timeout, SSLSessionCache cache);
}
