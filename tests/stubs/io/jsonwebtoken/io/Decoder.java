package io.jsonwebtoken.io;

public interface Decoder<T, R> {
    R decode(T text);
}
