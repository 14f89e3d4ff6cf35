package de.mkammerer.argon2;

public interface Argon2 {
    String hash(int iterations, int memory, int parallelism, char[] password);
}
