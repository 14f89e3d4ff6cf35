//! The hashes by which the index knows names.

use cipherlint_ir::Key;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_key_does_not_depend_on_what_follows_the_name(name in "[a-c/é]{0,80}", after in prop::collection::vec(any::<u8>(), 0..40)) {
        let (name, bytes) = (name.as_bytes(), [name.as_bytes(), &after].concat());
        prop_assert_eq!(Key::ascii_word(&bytes, name.len()), name.is_ascii().then(|| Key::word(name)));
        let is_ascii = cipherlint_ir::last_segments(name, 2).is_ascii();
        prop_assert_eq!(Key::ascii_owner(&bytes, name.len()), is_ascii.then(|| Key::owner(name)));
    }

    #[test]
    fn every_byte_of_a_name_counts(name in "[a-z]{1,80}", place in any::<prop::sample::Index>()) {
        let mut other = name.clone().into_bytes();
        *place.get_mut(&mut other) ^= 0x20;
        prop_assert_ne!(Key::word(name.as_bytes()), Key::word(&other));
    }
}

#[test]
fn the_short_names_of_obfuscated_code_share_no_key() {
    let names = ('a'..='z').flat_map(|package| ('a'..='z').map(move |class| format!("{package}/{class}")));
    let keys_of = |name: String| {
        let [whole, shaded] = Key::supertype(name.as_bytes());
        [whole, shaded, Key::owner(name.as_bytes()), Key::word(name.as_bytes())]
    };
    assert_eq!(names.flat_map(keys_of).collect::<std::collections::BTreeSet<_>>().len(), 26 * 26 * 4);
}
