//! The data-flow engine of cipherlint.
