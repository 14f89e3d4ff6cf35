package net.schmizz.sshj.transport.verification;

public interface HostKeyVerifier {
    boolean verify(String host, int port, java.security.PublicKey key);
}
