//! Finds misused cryptography in Java, other JVM and Android code.
