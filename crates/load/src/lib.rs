//! Assembles one program for cipherlint from the paths a user names.
