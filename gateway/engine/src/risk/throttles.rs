//! Keeping a session below its venue's throttles.

use postern_journal::RequestType;
use postern_venues::Metering;

use super::Window;
use crate::Config;

/// A throttle counts over this long, so that the venue's count of one second is no higher even if
/// the way there bunches our messages by a tenth of it.
const SPAN_MS: u32 = 1100;

/// What kind of request is counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Traffic {
    /// A new order or a replace.
    Order,
    /// A cancel or a mass cancel.
    Cancel,
    /// A status request.
    Status,
}

impl From<RequestType> for Traffic {
    #[inline]
    fn from(kind: RequestType) -> Self {
        if kind == RequestType::Cancel { Self::Cancel } else { Self::Order }
    }
}

/// A session's two throttles, counted as its venue counts them.
#[derive(Debug, Default)]
pub(crate) struct Throttles {
    orders: Window,
    cancels: Window,
    metering: Metering,
}

impl Throttles {
    /// Those of the session with this index.
    pub fn of(config: &Config, index: usize) -> Self {
        let throttle = config.rules.throttles.get(index).copied().flatten();
        Self {
            orders: Window::new(throttle.map(|it| it.orders), SPAN_MS),
            cancels: Window::new(throttle.map(|it| it.cancels), SPAN_MS),
            metering: config.sessions[index].settings.metering(),
        }
    }

    /// The limit on orders.
    pub fn limit(&self) -> usize {
        self.orders.limit()
    }

    /// How many messages one request adds to the orders, and to the cancels.
    #[inline]
    fn cost(&self, traffic: Traffic) -> (usize, usize) {
        let Metering { preamble, status_is_order } = self.metering;
        match traffic {
            Traffic::Order => (preamble + 1, 0),
            Traffic::Status if status_is_order => (preamble + 1, 0),
            Traffic::Cancel | Traffic::Status => (preamble, 1),
        }
    }

    /// Whether one more such request would pass a limit.
    #[inline]
    pub fn is_full(&self, traffic: Traffic, now: u64) -> bool {
        let (orders, cancels) = self.cost(traffic);
        !(self.orders.has_room(orders, now) && self.cancels.has_room(cancels, now))
    }

    #[inline]
    pub fn count(&mut self, traffic: Traffic, now: u64) {
        self.recall(traffic, now, 0);
    }

    /// Counts a request that was sent `age` nanoseconds ago.
    #[inline]
    pub fn recall(&mut self, traffic: Traffic, now: u64, age: u64) {
        let (orders, cancels) = self.cost(traffic);
        (0..orders).for_each(|_| self.orders.recall(now, age));
        (0..cancels).for_each(|_| self.cancels.recall(now, age));
    }

    /// Counts the requests of the throttles that these replace.
    pub fn inherit(&mut self, old: &Self) {
        self.orders.inherit(&old.orders);
        self.cancels.inherit(&old.cancels);
    }
}
