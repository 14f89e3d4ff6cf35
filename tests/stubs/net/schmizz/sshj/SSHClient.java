package net.schmizz.sshj;

public class SSHClient {
    public native void addHostKeyVerifier(net.schmizz.sshj.transport.verification.HostKeyVerifier verifier);
    public native void loadKnownHosts();
    public native void authPassword(String user, String password);
}
