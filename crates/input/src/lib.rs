//! Walks folders and nested archives for cipherlint, within limits.
