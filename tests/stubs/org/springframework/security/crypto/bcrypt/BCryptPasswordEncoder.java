package org.springframework.security.crypto.bcrypt;

public class BCryptPasswordEncoder {
    public BCryptPasswordEncoder() {}
    public BCryptPasswordEncoder(int strength) {}
    public BCryptPasswordEncoder(BCryptVersion version, int strength) {}
    public enum BCryptVersion { $2A, $2Y, $2B }
}
