//! Today's drop copies, and the trades that only one side has.

use postern_api::{Kind, Price, Trade};
use postern_journal::{DropCopyRecord, Execution, Fact};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Copies {
    seen: FxHashSet<u64>,
    /// How many times more order entry has had each than drop copy has. Never 0.
    unmatched: FxHashMap<Execution, i32>,
}

impl Copies {
    pub fn reserve(&mut self, max_orders: usize) {
        self.seen.reserve(4 * max_orders);
        self.unmatched.reserve(max_orders);
    }

    pub fn has_seen(&self, execution: u64) -> bool {
        self.seen.contains(&execution)
    }

    pub fn see(&mut self, execution: u64) {
        self.seen.insert(execution);
    }

    pub fn add(&mut self, copied: &DropCopyRecord) {
        self.see(copied.execution);
        if let Some(Trade { id, qty, price, .. }) = copied.report.trade {
            let qty = if copied.report.kind == Kind::Bust { 0 } else { qty.unsigned_abs() };
            let (session, security_id) = (copied.source, copied.security_id);
            self.count(Execution { session, security_id, id, qty, price }, -1);
        }
    }

    pub fn count(&mut self, mut execution: Execution, more: i32) {
        if execution.qty == 0 {
            execution.price = Price::default();
        }
        let surplus = self.unmatched.entry(execution).or_default();
        *surplus = surplus.saturating_add(more);
        if *surplus == 0 {
            self.unmatched.remove(&execution);
        }
    }

    pub fn unmatched(&self) -> impl ExactSizeIterator<Item = (Execution, i32)> {
        self.unmatched.iter().map(|(&execution, &surplus)| (execution, surplus))
    }

    pub fn begin_day(&mut self) {
        self.seen.clear();
        self.unmatched.clear();
    }

    pub fn describe(&self, add: &mut impl FnMut(Fact)) {
        self.seen.iter().for_each(|&execution| add(Fact::CopySeen(execution)));
        self.unmatched().for_each(|(execution, surplus)| add(Fact::Unmatched(execution, surplus)));
    }
}
