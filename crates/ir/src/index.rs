//! The inverted index: which units may mention a name. It can give too many units, never too few.

use std::hash::Hasher;

use rayon::prelude::*;
use rustc_hash::FxHasher;
use smallvec::SmallVec;

use crate::last_segments;

/// The last part of a class name: `Entry` of `java/util/Map$Entry`, but `Main$1` and `Main$` stay whole.
/// Keys use it, so that they match relocated libraries and names in source that are not yet resolved.
pub fn simple_name(class: &[u8]) -> &[u8] {
    let mut start = class.len();
    while start > 0 {
        match class[start - 1] {
            b'/' => break,
            b'$' if class.get(start).is_some_and(u8::is_ascii_uppercase) => break,
            _ => start -= 1,
        }
    }
    &class[start..]
}

/// A hash of something that a unit mentions. Names are UTF-8; classes are internal or simple names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(u32);

impl Key {
    /// Compiled code refers to this method or field.
    pub fn member(owner: &[u8], name: &[u8]) -> Key {
        Key::member_of(Key::owner(owner), Key::word(name))
    }

    /// Half of [`Key::member`], for front ends that hash each name once.
    pub fn owner(class: &[u8]) -> Key {
        // With its package's last part, which shading keeps, or every obfuscated class `a` would share a key.
        Key::hash(1, last_segments(class, 2))
    }

    /// [`Key::member`] from [`Key::owner`] and [`Key::word`].
    pub fn member_of(owner: Key, name: Key) -> Key {
        Key((owner.0.rotate_left(13) ^ name.0).wrapping_mul(0x9e37_79b1))
    }

    /// Source code holds this identifier. It stands for any member of that name, and for the constructors of any
    /// class of that simple name.
    pub fn word(identifier: &[u8]) -> Key {
        Key::hash(2, identifier)
    }

    /// A class of a source file, named or anonymous, directly extends or implements a type of this simple name.
    pub fn extends(class: &[u8]) -> Key {
        Key::hash(3, simple_name(class))
    }

    /// A compiled class directly extends or implements this type: its whole name, then the part that shading keeps.
    pub fn supertype(class: &[u8]) -> [Key; 2] {
        [Key::hash(6, class), Key::hash(7, last_segments(class, 2))]
    }

    /// The unit may hold a lambda or method reference of this interface.
    pub fn lambda(interface: &[u8]) -> Key {
        Key::hash(4, simple_name(interface))
    }

    /// The unit holds this string literal. Only texts that look like the name of a setting have a key.
    pub fn text(literal: &[u8]) -> Option<Key> {
        // Folding without a branch lets the compiler test many bytes at once.
        let fits = |byte: u8| {
            ((byte | 0x20).wrapping_sub(b'a') < 26)
                | (byte.wrapping_sub(b'0') < 10)
                | (byte.wrapping_sub(b'-') < 2)
                | (byte == b'_')
        };
        let is_name = (12..=64).contains(&literal.len()) && literal.iter().fold(true, |all, byte| all & fits(*byte));
        is_name.then(|| Key::hash(5, literal))
    }

    fn hash(kind: u8, text: &[u8]) -> Key {
        Key::hash_start(kind, text, text.len()).0
    }

    /// [`Key::word`] of the first `length` bytes, if they are ASCII. It is faster if more bytes follow.
    #[inline]
    pub fn ascii_word(bytes: &[u8], length: usize) -> Option<Key> {
        let (key, is_ascii) = Key::hash_start(2, bytes, length);
        is_ascii.then_some(key)
    }

    /// The same for [`Key::owner`].
    #[inline]
    pub fn ascii_owner(bytes: &[u8], length: usize) -> Option<Key> {
        let kept = last_segments(&bytes[..length], 2).len();
        let (key, is_ascii) = Key::hash_start(1, &bytes[length - kept..], kept);
        is_ascii.then_some(key)
    }

    /// Reads whole windows and masks what lies past `length`, as a branch on a name's length is seldom predicted.
    #[inline]
    fn hash_start(kind: u8, bytes: &[u8], length: usize) -> (Key, bool) {
        const WINDOW: usize = 32;
        const MASKS: [[u8; WINDOW]; 2] = [[0xff; WINDOW], [0; WINDOW]];
        let (mut hasher, mut bits) = (FxHasher::with_seed(length << 8 | usize::from(kind)), 0);
        let mut add = |window: &[u8; WINDOW], wanted: usize| {
            let mask = &MASKS.as_flattened()[WINDOW - wanted.min(WINDOW)..][..WINDOW];
            for (word, mask) in window.as_chunks().0.iter().zip(mask.as_chunks().0) {
                let word = u64::from_le_bytes(*word) & u64::from_le_bytes(*mask);
                // The hasher only multiplies, which would lose a word's high bytes.
                hasher.write_u64(word ^ word >> 32);
                bits |= word;
            }
        };
        for start in (0..length).step_by(WINDOW) {
            let mut padded = [0; WINDOW];
            let window = bytes[start..].first_chunk().unwrap_or_else(|| {
                padded[..bytes.len() - start].copy_from_slice(&bytes[start..]);
                &padded
            });
            add(window, length - start);
        }
        let wide = hasher.finish();
        (Key((wide ^ (wide >> 32)) as u32), bits & 0x8080_8080_8080_8080 == 0)
    }
}

/// A shard holds `1 << SHARD_BITS` units in as many groups. A key's high bits choose its group, which leaves room in
/// its own word for the unit.
const SHARD_BITS: u32 = 13;
const UNITS_IN_SHARD: usize = 1 << SHARD_BITS;

/// The keys of all units, in shards that are built side by side.
pub(crate) struct Postings(Vec<Shard>);

impl Postings {
    pub fn new(mut keys_by_unit: Vec<Box<[Key]>>) -> Postings {
        Postings(keys_by_unit.par_chunks_mut(UNITS_IN_SHARD).map(Shard::new).collect())
    }

    /// In ascending order; a unit is visited as often as it gave the key.
    pub fn for_each_unit(&self, key: Key, mut visit: impl FnMut(u32)) {
        // Finding all groups first lets their loads from memory overlap.
        let groups: SmallVec<[&[u32]; 32]> = self.0.iter().map(|shard| shard.group(key)).collect();
        let low_bits = key.0 << SHARD_BITS;
        let unit_of = |entry: &u32| Some(entry ^ low_bits).filter(|unit| *unit < UNITS_IN_SHARD as u32);
        for (number, group) in (0u32..).zip(groups) {
            // Most groups lack the key, and the compiler can test many entries at once.
            if group.iter().fold(false, |any, entry| any | unit_of(entry).is_some()) {
                group.iter().filter_map(unit_of).for_each(|unit| visit(number << SHARD_BITS | unit));
            }
        }
    }
}

struct Shard {
    starts: Vec<u32>,
    /// A key's low bits, then its unit's number in the shard.
    entries: Vec<u32>,
}

fn group_of(key: Key) -> usize {
    (key.0 >> (u32::BITS - SHARD_BITS)) as usize
}

impl Shard {
    /// One counting sort. It takes the keys, so that the next shard can use their memory.
    fn new(keys_by_unit: &mut [Box<[Key]>]) -> Shard {
        let mut starts = vec![0u32; UNITS_IN_SHARD + 1];
        for key in keys_by_unit.iter().flatten() {
            starts[group_of(*key) + 1] += 1;
        }
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut next = starts.clone();
        let mut entries = vec![0; starts[UNITS_IN_SHARD] as usize];
        for (unit, keys) in (0..).zip(keys_by_unit) {
            for key in std::mem::take(keys) {
                let slot = &mut next[group_of(key)];
                entries[*slot as usize] = key.0 << SHARD_BITS | unit;
                *slot += 1;
            }
        }
        Shard { starts, entries }
    }

    fn group(&self, key: Key) -> &[u32] {
        &self.entries[self.starts[group_of(key)] as usize..self.starts[group_of(key) + 1] as usize]
    }
}
