package org.eclipse.jetty.util.ssl;

public class SslContextFactory {
    public native void setTrustAll(boolean all);
    public native void setKeyStorePassword(String password);
    public native void setIncludeProtocols(String... protocols);
    public static class Client extends SslContextFactory { public Client(boolean trustAll) {} }
}
