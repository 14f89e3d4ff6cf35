//! The inverted index: which units may mention a name. It can give too many units, never too few.

use rayon::prelude::*;
use smallvec::SmallVec;

use crate::Key;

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
