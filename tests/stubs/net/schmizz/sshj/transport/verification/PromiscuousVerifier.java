package net.schmizz.sshj.transport.verification;

public class PromiscuousVerifier implements HostKeyVerifier {
    public native boolean verify(String host, int port, java.security.PublicKey key);
}
