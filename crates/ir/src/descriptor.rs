//! JVM type descriptors, such as `([BI)Ljava/lang/String;`. Malformed text yields fewer types, never a panic.

/// The descriptor of each parameter of a method.
pub fn parameters(method: &str) -> impl Iterator<Item = &str> {
    let mut rest = method.strip_prefix('(').unwrap_or("");
    std::iter::from_fn(move || {
        let element = rest.trim_start_matches('[');
        let length = match element.as_bytes().first()? {
            b'L' => memchr::memchr(b';', element.as_bytes())? + 1,
            b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z' => 1,
            _ => return None,
        };
        let (first, others) = rest.split_at(rest.len() - element.len() + length);
        rest = others;
        Some(first)
    })
}

/// The descriptor of a method's result; `V` for none.
pub fn result(method: &str) -> &str {
    // Most results are one letter or a primitive array, and no class's name ends so.
    match method.as_bytes() {
        [.., b')', last] if last.is_ascii() => return &method[method.len() - 1..],
        [.., b')', b'[', last] if last.is_ascii() => return &method[method.len() - 2..],
        _ => {}
    }
    let length: usize = parameters(method).map(str::len).sum();
    method.get(length + 2..).unwrap_or("V")
}

/// The internal name in a class type's descriptor.
pub fn class_name(descriptor: &str) -> Option<&str> {
    descriptor.strip_prefix('L')?.strip_suffix(';')
}

pub fn is_primitive(descriptor: &str) -> bool {
    descriptor.len() == 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_a_method_descriptor() {
        let method = "([[BLa/B;J[La);)La/C;";
        assert_eq!(parameters(method).collect::<Vec<_>>(), ["[[B", "La/B;", "J", "[La);"]);
        assert_eq!(class_name(result(method)), Some("a/C"));
    }

    #[test]
    fn malformed_text_ends_the_list() {
        assert_eq!(parameters("(ILa/B").collect::<Vec<_>>(), ["I"]);
        assert_eq!(parameters("é").count(), 0);
        assert_eq!(result("(é"), "V");
    }
}
