//! Bounds on what one scan reads. Each lies well above real use.

use serde::{Deserialize, Serialize};

/// The `[limits]` table of the configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    /// The size of one file or archive entry that is read into memory, in MiB.
    pub max_entry_mb: u64,
    /// The size of all that is read from one archive and the archives inside it, once inflated, in MiB.
    pub max_expansion_mb: u64,
    /// How many archives may lie one inside another.
    pub max_archive_depth: u32,
    /// How deeply the statements and expressions of a source file may nest.
    pub max_source_depth: u32,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { max_entry_mb: 512, max_expansion_mb: 8192, max_archive_depth: 8, max_source_depth: 20_000 }
    }
}
