//! The front end for Java source, through Java 25. It needs no JDK and no dependencies.
//!
//! [`FileIndex`] is one cheap pass over every file. When a query needs a file, [`SourceSet`] parses it (`syntax`),
//! resolves its names and types (`symbols`), and lowers its methods (`lower`) to what javac's output would lift to.

mod index;
mod load;
mod lower;
mod mentions;
mod source_set;
mod symbols;
mod syntax;
mod text;

pub use index::{Defect, FileIndex, link};
pub use source_set::{SourceFile, SourceSet};
pub use symbols::check_stubs;

/// Runs one level of a recursion that follows the input's depth.
#[inline]
fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
