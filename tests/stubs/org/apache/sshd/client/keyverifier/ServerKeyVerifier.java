package org.apache.sshd.client.keyverifier;

public interface ServerKeyVerifier {
    boolean verifyServerKey(org.apache.sshd.client.session.ClientSession session, java.net.SocketAddress address, java.security.PublicKey key);
}
