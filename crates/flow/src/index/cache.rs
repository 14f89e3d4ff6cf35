//! A map that threads share, whose values are computed once and then borrowed.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::OnceLock;

use elsa::sync::FrozenMap;
use rustc_hash::FxBuildHasher;

/// Even readers write to a shard's lock, so threads should seldom meet in one.
const SHARDS: usize = 32;

/// `FrozenMap` insists on a slow hash function, so it is given one number to hash.
#[derive(PartialEq, Eq)]
struct Hashed<K>(u64, K);

impl<K> Hash for Hashed<K> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0);
    }
}

#[repr(align(64))]
struct Shard<K, V>(FrozenMap<Hashed<K>, Box<OnceLock<V>>>);

pub(super) struct Cache<K, V>(Vec<Shard<K, V>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Cache((0..SHARDS).map(|_| Shard(FrozenMap::new())).collect())
    }
}

impl<K: Eq + Hash, V> Cache<K, V> {
    pub fn get(&self, key: K, compute: impl FnOnce() -> V) -> &V {
        let key = Hashed(FxBuildHasher.hash_one(&key), key);
        let Shard(map) = &self.0[key.0 as usize % SHARDS];
        map.get(&key).unwrap_or_else(|| map.insert(key, Box::default())).get_or_init(compute)
    }
}
