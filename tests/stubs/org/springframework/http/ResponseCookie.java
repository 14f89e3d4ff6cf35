package org.springframework.http;

public class ResponseCookie {
    public static native ResponseCookieBuilder from(String name, String value);
    public interface ResponseCookieBuilder {}
}
