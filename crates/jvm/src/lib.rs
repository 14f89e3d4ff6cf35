//! The class-file front end of cipherlint.
