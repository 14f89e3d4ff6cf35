package com.shop.partners;

import java.io.IOException;
import java.net.URL;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import javax.net.ssl.HttpsURLConnection;

/** Talks to the warehouse's order service. */
public final class Warehouse {
    public HttpsURLConnection connect(URL service) throws IOException {
        HttpsURLConnection connection = (HttpsURLConnection) service.openConnection();
        connection.setHostnameVerifier((host, session) -> true);
        return connection;
    }

    public KeyPair newClientKey() throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("RSA");
        generator.initialize(1024);
        return generator.generateKeyPair();
    }
}
