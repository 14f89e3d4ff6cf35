package android.webkit;

public class SslErrorHandler {
    public native void proceed();
    public native void cancel();
}
