//! The cryptography in use, sound or not.

use serde::{Deserialize, Serialize};

use crate::{Location, Scope};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Primitive {
    BlockCipher,
    StreamCipher,
    PublicKeyEncryption,
    Hash,
    Mac,
    Signature,
    KeyAgreement,
    KeyEncapsulation,
    KeyDerivation,
    KeyGeneration,
    Random,
    Protocol,
    CipherSuite,
    Unknown,
}

/// What a large quantum computer does to an algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum QuantumExposure {
    /// Shor's algorithm breaks it.
    Broken,
    /// Grover's algorithm leaves less than 128 bits, or it is weak already.
    Weakened,
    Safe,
    /// The algorithm, or the key size that decides, is not resolved.
    Unknown,
}

/// One configuration of one algorithm or protocol. What was not resolved is `None`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Asset {
    pub primitive: Primitive,
    /// The standard name, such as `AES`, `SHA-256`, `SHA256withRSA` or `TLSv1.2`.
    pub algorithm: Option<String>,
    pub mode: Option<String>,
    pub padding: Option<String>,
    pub key_bits: Option<u32>,
    pub curve: Option<String>,
    pub quantum: QuantumExposure,
}

/// One call that uses an asset.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AssetUse {
    pub asset: Asset,
    pub location: Location,
    pub api: String,
    pub scope: Scope,
}
