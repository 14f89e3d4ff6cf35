//! The DEX front end of cipherlint.
