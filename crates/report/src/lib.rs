//! Report formats and baselines for cipherlint.
