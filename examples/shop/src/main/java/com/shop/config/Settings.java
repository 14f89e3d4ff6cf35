package com.shop.config;

import java.io.IOException;
import java.io.InputStream;
import java.util.Properties;

/** The settings that are packaged with the shop. */
public final class Settings {
    private final Properties properties = new Properties();

    public Settings() throws IOException {
        try (InputStream in = Settings.class.getResourceAsStream("/shop.properties")) {
            properties.load(in);
        }
    }

    public String get(String name) {
        return properties.getProperty(name);
    }
}
