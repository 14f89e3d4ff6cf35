package org.apache.sshd.client.session;

public interface ClientSession extends org.apache.sshd.client.ClientAuthenticationManager {}
