//! The class-file front end. [`Indexer`] says what a class mentions without building anything; [`parse`] gives a
//! class whose bodies are lifted on demand. Any version is read, and damaged input is an error, never a panic.

mod class_file;
mod code;
mod dynamic;
mod index;
mod instruction;
mod lift;
mod mentions;
mod pool;
mod reader;
mod simulate;

pub use class_file::{count_instructions, parse};
pub use index::{Indexer, Summary};

/// Why a class or a method cannot be read.
pub type Malformed = &'static str;

type Result<T> = std::result::Result<T, Malformed>;
