package org.apache.sshd.client.keyverifier;

public abstract class AcceptAllServerKeyVerifier implements ServerKeyVerifier {
    public static AcceptAllServerKeyVerifier INSTANCE;
}
