package org.apache.sshd.client.keyverifier;

public class KnownHostsServerKeyVerifier implements ServerKeyVerifier {
    public KnownHostsServerKeyVerifier(ServerKeyVerifier delegate, java.nio.file.Path file) {}
    public native boolean verifyServerKey(org.apache.sshd.client.session.ClientSession session, java.net.SocketAddress address, java.security.PublicKey key);
}
