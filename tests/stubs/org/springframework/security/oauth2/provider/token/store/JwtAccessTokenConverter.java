package org.springframework.security.oauth2.provider.token.store;

public class JwtAccessTokenConverter {
    public native void setSigningKey(String key);
}
