package de.mkammerer.argon2;

public interface Argon2Advanced extends Argon2 {
    byte[] rawHash(int iterations, int memory, int parallelism, char[] password, byte[] salt);
    byte[] rawHash(int iterations, int memory, int parallelism, char[] password, java.nio.charset.Charset charset, byte[] salt);
}
