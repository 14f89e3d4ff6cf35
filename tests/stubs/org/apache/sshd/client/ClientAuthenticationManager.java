package org.apache.sshd.client;

public interface ClientAuthenticationManager {
    void addPasswordIdentity(String password);
    void setServerKeyVerifier(org.apache.sshd.client.keyverifier.ServerKeyVerifier verifier);
}
