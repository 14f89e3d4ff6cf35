package org.apache.sshd.client;

public abstract class SshClient implements ClientAuthenticationManager {}
