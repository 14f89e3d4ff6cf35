package org.springframework.web.reactive.function.client;

public interface WebClient {
    static WebClient create(String url) { return null; }
    static Builder builder() { return null; }
    public interface Builder {
        Builder baseUrl(String url);
    }
}
