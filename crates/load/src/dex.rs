//! Indexes DEX files and the Android resources beside them.

use crate::front_end::{Context, Indexed, InputFile};

/// `files` are all the program's DEX files, and each `AndroidManifest.xml`, `resources.arsc`, `resources.pb` and
/// `res/values/*.xml`. Any file with another name is DEX.
pub(crate) fn index(files: &[InputFile], context: &Context) -> Indexed {
    context.advance(files.len());
    Indexed::default()
}
