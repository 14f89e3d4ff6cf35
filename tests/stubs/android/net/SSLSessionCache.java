package android.net;

public class SSLSessionCache {}
