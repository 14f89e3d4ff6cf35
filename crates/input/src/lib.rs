//! Walks folders and nested archives, within limits, and yields named bytes that can be read again on demand.

mod limits;

pub use limits::Limits;

/// The bytes of a file or an archive entry. It is cheap to clone and holds none of them.
#[derive(Clone)]
pub struct Blob(std::sync::Arc<std::path::Path>);

impl Blob {
    /// The error gives the cause without the file's name.
    pub fn read(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }

    /// The length of what [`Blob::read`] gives.
    pub fn size(&self) -> u64 {
        std::fs::metadata(&self.0).map_or(0, |metadata| metadata.len())
    }
}
