//! When orders reach the exchange.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use postern_hw::clock::{Clock, Reading};

/// One subject's times. Its clones share them, and the one clock that they are read from.
#[derive(Clone, Default)]
pub struct ArrivalLog(Rc<RefCell<Log>>);

#[derive(Default)]
struct Log {
    clock: Clock,
    arrived: Vec<u64>,
}

impl ArrivalLog {
    #[inline]
    pub fn reading(&self) -> Reading {
        self.0.borrow_mut().clock.now()
    }

    #[inline]
    pub fn now(&self) -> u64 {
        self.reading().mono
    }

    /// Those of this turn, in order.
    #[inline]
    pub fn arrived(&self) -> RefMut<'_, Vec<u64>> {
        RefMut::map(self.0.borrow_mut(), |log| &mut log.arrived)
    }
}
