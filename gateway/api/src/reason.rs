use std::fmt;

use crate::coded::coded;
use crate::{Price, Text};

coded! {
    /// The kind of a [`Reason`], for programs to match on.
    #[non_exhaustive]
    Cause {
        /// A cause that is newer than this library.
        Other = OTHER "other",
        /// The venue decided so.
        Venue = VENUE "venue",
        /// The venue has confirmed that the request never reached it.
        NotSent = NOT_SENT "not-sent",
        /// The venue cancelled the order when the session's connection was lost.
        Disconnect = DISCONNECT "disconnect",
        /// Learnt from the order's status, because the venue could not repeat its report.
        Reconciled = RECONCILED "reconciled",
        /// The venue has neither the order nor its history.
        Forgotten = FORGOTTEN "forgotten",
        /// An operator cancelled every order of the session.
        MassCancel = MASS_CANCEL "mass-cancel",
        /// The venue has not answered in time, and does not list the request. Should a report come
        /// after all, the order comes back to life.
        Unanswered = UNANSWERED "unanswered",
        /// It was not sent now, but may have been before a crash. If so, its reports will follow.
        InDoubt = IN_DOUBT "in-doubt",
        /// No instrument has that name.
        UnknownInstrument = UNKNOWN_INSTRUMENT "unknown-instrument",
        /// The client has no order with that id.
        UnknownOrder = UNKNOWN_ORDER "unknown-order",
        /// The order can no longer be changed.
        OrderFinished = ORDER_FINISHED "order-finished",
        /// An earlier change of the order has had no answer yet.
        ChangeInFlight = CHANGE_IN_FLIGHT "change-in-flight",
        /// The price is not a whole number of ticks.
        OffTick = OFF_TICK "off-tick",
        /// The quantity leaves nothing to trade.
        TooSmall = TOO_SMALL "too-small",
        /// The venue's quantity field cannot hold the quantity.
        VenueQuantity = VENUE_QUANTITY "venue-quantity",
        /// The venue's price field cannot hold the price.
        VenuePrice = VENUE_PRICE "venue-price",
        /// The venue has no such time in force.
        VenueTimeInForce = VENUE_TIME_IN_FORCE "venue-time-in-force",
        /// The venue does not replace an order that has traded.
        VenueReplace = VENUE_REPLACE "venue-replace",
        /// The venue has said that the instrument cannot be traded for now.
        Unavailable = UNAVAILABLE "unavailable",
        /// The id may have been used on an earlier trading day.
        OldId = OLD_ID "old-id",
        /// The request waited too long to be worth sending.
        Stale = STALE "stale",
        /// The instrument's `max_qty`.
        OrderSize = ORDER_SIZE "order-size",
        /// The instrument's `max_value`.
        OrderValue = ORDER_VALUE "order-value",
        /// The instrument's `max_distance`.
        PriceDistance = PRICE_DISTANCE "price-distance",
        /// The instrument's session is not taking orders.
        SessionNotReady = SESSION_NOT_READY "session-not-ready",
        /// The venue is not keeping up with what was already sent.
        SessionBusy = SESSION_BUSY "session-busy",
        /// The gateway's `max_orders`.
        TableFull = TABLE_FULL "table-full",
        /// The journal is down to its reserve.
        DiskFull = DISK_FULL "disk-full",
    }
}

/// Why a request was refused, or an order changed unasked.
///
/// It holds figures rather than a sentence, since the trading thread does not format. `Display`
/// writes the sentence.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reason {
    /// The kind of reason.
    pub cause: Cause,
    #[doc(hidden)]
    pub limit: i64,
    #[doc(hidden)]
    pub value: i64,
    #[doc(hidden)]
    pub text: Text,
}

impl Reason {
    /// `value` went past `limit`. Both are in the limit's unit; prices in billionths.
    pub fn limit<N: TryInto<i64>>(cause: Cause, limit: N, value: N) -> Self {
        let [limit, value] = [limit, value].map(|n| n.try_into().unwrap_or(i64::MAX));
        Self { cause, limit, value, text: Text::default() }
    }

    /// The venue's code and words.
    pub fn venue(code: u16, text: &[u8]) -> Self {
        Self { cause: Cause::Venue, limit: 0, value: code.into(), text: Text::new(text) }
    }
}

impl From<Cause> for Reason {
    fn from(cause: Cause) -> Self {
        Self::limit(cause, 0, 0)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { limit, value, text, .. } = self;
        let (bound, price) = (Price::from_nanos(*limit), Price::from_nanos(*value));
        let plain = match self.cause {
            Cause::Venue if text.bytes().is_empty() => {
                return write!(f, "the venue's code {value}");
            }
            Cause::Venue => return write!(f, "the venue's code {value}: {text}"),
            Cause::OffTick => {
                return write!(f, "price {price} is not a multiple of the tick {bound}");
            }
            Cause::TooSmall => return write!(f, "quantity {value} must be more than {limit}"),
            Cause::VenueQuantity => return write!(f, "the venue takes no quantity above {limit}"),
            Cause::OldId => return write!(f, "earlier trading days used ids up to {limit}"),
            Cause::Stale => {
                return write!(f, "it waited {value} ms; max_request_age_ms is {limit}");
            }
            Cause::OrderSize => return write!(f, "quantity {value} is above max_qty {limit}"),
            Cause::OrderValue => return write!(f, "value {price} is above max_value {bound}"),
            Cause::PriceDistance => {
                return write!(f, "price is {price} from the reference; max_distance is {bound}");
            }
            Cause::TableFull => {
                return write!(f, "today's requests have used up max_orders {limit}");
            }
            Cause::Other => "a cause that this library is too old to name",
            Cause::NotSent => "it never reached the venue",
            Cause::Disconnect => "the venue cancelled it on disconnect",
            Cause::Reconciled => "taken from the order's status; the venue's report is lost",
            Cause::Forgotten => "the venue no longer knows the order; check its trades by hand",
            Cause::MassCancel => "an operator cancelled every order of the session",
            Cause::Unanswered => "the venue has not answered it, and does not list it",
            Cause::InDoubt => "too much waits for a session that cannot say what it received",
            Cause::UnknownInstrument => "unknown instrument",
            Cause::UnknownOrder => "unknown order",
            Cause::OrderFinished => "the order is no longer open",
            Cause::ChangeInFlight => "an earlier change of the order awaits its answer",
            Cause::VenuePrice => "the venue's price field cannot hold the price exactly",
            Cause::VenueTimeInForce => "the venue has no such time in force",
            Cause::VenueReplace => "the venue does not replace an order that has traded",
            Cause::Unavailable => "the venue has made the contract unavailable",
            Cause::SessionNotReady => "the session is not ready",
            Cause::SessionBusy => "too much is waiting for the venue",
            Cause::DiskFull => "the journal's disk is full; only cancels are taken",
        };
        f.write_str(plain)
    }
}

impl serde::Serialize for Reason {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
