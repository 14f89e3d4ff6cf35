//! Indexes Java source files.

use crate::front_end::{Context, Indexed, InputFile};

/// `files` are all the `.java` files of the program.
pub(crate) fn index(files: &[InputFile], context: &Context) -> Indexed {
    context.advance(files.len());
    Indexed::default()
}
