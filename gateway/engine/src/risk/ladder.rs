//! The prices at which our own orders rest, on one side of one instrument.

use postern_api::{Price, Side};

/// Sorted with the best last, since that is the end that moves. Its length has a limit, and so has
/// the time that any change takes.
#[derive(Debug, Default)]
pub(super) struct Ladder {
    /// Each level's rank, and how many orders are there.
    levels: Vec<(i64, u32)>,
}

/// A price as a number that is higher the more aggressive the price is, and back.
#[inline]
fn rank(side: Side, nanos: i64) -> i64 {
    if side == Side::Buy { nanos } else { !nanos }
}

impl Ladder {
    pub fn new(capacity: usize) -> Self {
        let mut levels = vec![(1, 1); capacity];
        levels.clear();
        Self { levels }
    }

    pub fn len(&self) -> usize {
        self.levels.len()
    }

    #[inline]
    pub fn best(&self, side: Side) -> Option<Price> {
        self.levels.last().map(|&(best, _)| Price::from_nanos(rank(side, best)))
    }

    #[inline]
    fn find(&self, side: Side, price: Price) -> Result<usize, usize> {
        self.levels.binary_search_by_key(&rank(side, price.nanos()), |level| level.0)
    }

    pub fn has(&self, side: Side, price: Price) -> bool {
        self.find(side, price).is_ok()
    }

    #[inline]
    pub fn add(&mut self, side: Side, price: Price) {
        match self.find(side, price) {
            Ok(index) => self.levels[index].1 += 1,
            Err(index) => self.levels.insert(index, (rank(side, price.nanos()), 1)),
        }
    }

    #[inline]
    pub fn remove(&mut self, side: Side, price: Price) {
        let index = self.find(side, price).expect("an order leaves the level that it joined");
        self.levels[index].1 -= 1;
        if self.levels[index].1 == 0 {
            self.levels.remove(index);
        }
    }
}
