//! Tells the libraries in an app from its own code, by package.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

static PACKAGES: LazyLock<FxHashSet<String>> = LazyLock::new(|| {
    let lines = include_str!("../../data/libraries.txt").lines();
    lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(|line| line.replace('.', "/")).collect()
});

/// Endings that build types add to an application id, but not to the package of its code.
const BUILD_SUFFIXES: [&str; 7] = [".debug", ".dev", ".beta", ".alpha", ".staging", ".nightly", ".test"];

/// Whether `class`, an internal name, belongs to a well-known library and to none of the app's `own` packages.
pub fn is_library(class: &str, own: &[String]) -> bool {
    let is_own = |package: &String| {
        let package = BUILD_SUFFIXES
            .iter()
            .find_map(|it| package.strip_suffix(it).filter(|rest| rest.contains('.')))
            .unwrap_or(package);
        let mut folders = class.split('/');
        package.split('.').all(|part| folders.next() == Some(part))
    };
    class.match_indices('/').take(6).any(|(end, _)| PACKAGES.contains(&class[..end])) && !own.iter().any(is_own)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_whole_package_names() {
        assert!(is_library("okhttp3/internal/Util", &[]));
        assert!(!is_library("okhttp3x/Util", &[]));
        assert!(!is_library("com/google/myapp/Main", &[]));
    }

    #[test]
    fn the_apps_own_package_wins() {
        let own = ["com.google.firebase.sample.debug".to_string()];
        assert!(!is_library("com/google/firebase/sample/Main", &own));
        assert!(is_library("com/google/firebase/samples/Main", &own));
    }
}
