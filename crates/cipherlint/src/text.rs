//! Reads the files that people write by hand, and guesses at their typing mistakes.

use std::path::Path;

use crate::Error;

/// Reads UTF-8, UTF-16 or, failing those, Latin-1: whatever an editor or a shell on Windows saves.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = std::fs::read(path).map_err(|error| Error::new(format!("cannot read {}: {error}", path.display())))?;
    Ok(decode(bytes))
}

/// Decodes as [`read_text`] does.
pub fn decode(bytes: Vec<u8>) -> String {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => wide(u16::from_be_bytes),
        _ => {
            String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect())
        }
    };
    text.strip_prefix('\u{feff}').map(str::to_owned).unwrap_or(text)
}

/// The candidate that `word` most resembles.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase().replace('_', "-");
    let likeness = |candidate: &&str| {
        let contained = candidate.contains(&word) || word.contains(candidate);
        strsim::normalized_damerau_levenshtein(&word, candidate) + if contained { 0.25 } else { 0.0 }
    };
    candidates.into_iter().max_by(|one, other| likeness(one).total_cmp(&likeness(other)))
}
