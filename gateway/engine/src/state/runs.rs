//! A hash for keys that mostly count up.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use postern_api::session::ClOrdId;

/// A map in which each run of 32 keys lies side by side, and the runs are scattered.
///
/// A client's next request then finds its place in a cache line that the last one brought in.
/// Scattering every key made each a miss, which was a third of the time of a long replay.
pub(super) type RunMap<V> = HashMap<ClOrdId, V, BuildHasherDefault<RunHasher>>;

pub(super) const RUN: u64 = 32;

#[derive(Default)]
pub(super) struct RunHasher(u64);

impl Hasher for RunHasher {
    fn write(&mut self, _: &[u8]) {
        unreachable!("a key is one u64");
    }

    #[inline]
    fn write_u64(&mut self, cl_ord_id: u64) {
        let (run, place) = (cl_ord_id / RUN, cl_ord_id % RUN);
        let product = u128::from(run) * 0x9e37_79b9_7f4a_7c15;
        let scattered = product as u64 ^ (product >> 64) as u64;
        // The low bits choose the bucket. The top seven tell neighbours apart.
        self.0 = scattered.rotate_left(26).wrapping_add(place) ^ place << 57;
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::hash::BuildHasher;

    use super::*;

    #[test]
    fn ids_of_any_stride_spread_over_the_buckets() {
        let hasher = BuildHasherDefault::<RunHasher>::default();
        for stride in [1, 10, 1000, 1_000_000].into_iter().chain((1..40).map(|bits| 1 << bits)) {
            let bucket = |n: u64| hasher.hash_one(ClOrdId(1 << 53 | (n * stride))) % (1 << 14);
            let used: HashSet<_> = (0..4096).map(bucket).collect();
            assert!(used.len() > 2048, "stride {stride} uses {} buckets", used.len());
        }
    }
}
