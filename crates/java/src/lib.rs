//! The Java source front end of cipherlint.
