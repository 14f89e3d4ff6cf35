//! Finds the code that may use a member, from its text alone.

use cipherlint_ir::{Mention, Usage, simple_name};

/// The keywords that call a method without naming it.
fn keywords_implying(method: &str) -> &'static [&'static str] {
    match method {
        "iterator" | "hasNext" | "next" => &["for"],
        "close" | "addSuppressed" => &["try"],
        "equals" | "ordinal" | "hashCode" => &["switch"],
        "desiredAssertionStatus" => &["assert"],
        _ => &[],
    }
}

fn is_in_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

/// Whether `fits` accepts the text before and after some place where `word` stands alone.
fn spells(text: &[u8], word: &[u8], fits: impl Fn(&[u8], &[u8]) -> bool) -> bool {
    memchr::memmem::find_iter(text, word).any(|start| {
        let (before, after) = (&text[..start], &text[start + word.len()..]);
        !before.last().is_some_and(is_in_word) && !after.first().is_some_and(is_in_word) && fits(before, after)
    })
}

fn is_called(before: &[u8], after: &[u8]) -> bool {
    // A slash may be part of a comment, and `>` the end of a method reference's type arguments.
    matches!(after.trim_ascii_start().first(), Some(b'(' | b'/'))
        || matches!(before.trim_ascii_end().last(), Some(b':' | b'>' | b'/'))
}

fn is_assigned(before: &[u8], after: &[u8]) -> bool {
    let after = &after[after.iter().take_while(|byte| byte.is_ascii_whitespace() || **byte == b')').count()..];
    let operator = &after[..after.iter().take_while(|byte| b"=+-*/%&|^<>".contains(byte)).count()];
    let compares = ["==", "<=", ">="].iter().any(|test| operator.starts_with(test.as_bytes()));
    // Whatever names the object may stand between a prefix operator and the field.
    let statement = before.rsplit(|byte| b";{}".contains(byte)).next().unwrap_or_default();
    let steps = |text: &[u8]| text.windows(2).any(|pair| pair == b"++" || pair == b"--");
    !compares && operator.contains(&b'=') || operator.starts_with(b"/") || steps(operator) || steps(statement)
}

/// `text` is a method's body or a field's initialiser.
pub(crate) fn may_hold(text: &[u8], wanted: &Mention) -> bool {
    let anywhere = |word: &[u8]| spells(text, word, |_, _| true);
    let name = wanted.name.as_bytes();
    match wanted.usage {
        Usage::Call if wanted.name == "<init>" => {
            // No code names an anonymous class.
            let is_named = |owner: &cipherlint_ir::Name| {
                let simple = simple_name(owner.as_bytes());
                simple.contains(&b'$') || anywhere(simple)
            };
            ["assert", "switch"].iter().any(|keyword| anywhere(keyword.as_bytes()))
                && wanted.owners.iter().all(|owner| owner.starts_with("java/lang/"))
                || anywhere(b"new") && (wanted.owners.is_empty() || wanted.owners.iter().any(is_named))
        }
        Usage::Call => {
            // Boxing and unboxing leave no word behind.
            let converts = wanted.name == "valueOf" || wanted.name.ends_with("Value");
            converts
                || spells(text, name, is_called)
                || keywords_implying(wanted.name).iter().any(|keyword| anywhere(keyword.as_bytes()))
        }
        Usage::Load => wanted.name.contains('$') || anywhere(name),
        Usage::Store => spells(text, name, is_assigned),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(text: &str, usage: Usage) -> bool {
        may_hold(text.as_bytes(), &Mention::new(usage, "key", &[]))
    }

    #[test]
    fn tells_stores_from_loads() {
        for store in
            ["key = 1;", "a.key\n+= 1;", "(key)=-1;", "key++;", "--a(b, c).key;", "key /* c */ = 1;", "key >>>= 1"]
        {
            assert!(holds(store, Usage::Store), "{store}");
        }
        for load in ["a = key;", "key == 1", "key <= 1", "key != 1", "i++; f(key);", "key[0] = 1;", "key_b = key + 1;"]
        {
            assert!(!holds(load, Usage::Store) && holds(load, Usage::Load), "{load}");
        }
    }

    #[test]
    fn tells_calls_from_variables() {
        assert!(["key ()", "A::key;", "A::<T>key;", "key /* c */ ()"].iter().all(|call| holds(call, Usage::Call)));
        assert!(["f(key)", "monkey()", "key.f()"].iter().all(|other| !holds(other, Usage::Call)));
    }
}
