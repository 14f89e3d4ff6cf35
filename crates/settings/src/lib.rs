//! Reads packaged settings files for cipherlint.
