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
        /// A mass cancel took it, or an operator cancelled it.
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
        /// The order's terms contradict each other.
        BadTerms = BAD_TERMS "bad-terms",
        /// The venue has no such type of order, or none with that time in force.
        VenueOrderType = VENUE_ORDER_TYPE "venue-order-type",
        /// The venue takes no display quantity on such an order.
        VenueDisplay = VENUE_DISPLAY "venue-display",
        /// The session cannot name that account to the venue.
        VenueAccount = VENUE_ACCOUNT "venue-account",
        /// The venue takes no minimum quantity.
        VenueMinQty = VENUE_MIN_QTY "venue-min-qty",
        /// The venue would refuse the request's operator id or location.
        VenueOperator = VENUE_OPERATOR "venue-operator",
        /// The instrument's `max_reference_move`.
        ReferenceMove = REFERENCE_MOVE "reference-move",
        /// The id may have been used on an earlier trading day.
        OldId = OLD_ID "old-id",
        /// The request waited too long to be worth sending.
        Stale = STALE "stale",
        /// A `max_qty`.
        OrderSize = ORDER_SIZE "order-size",
        /// A `max_value`.
        OrderValue = ORDER_VALUE "order-value",
        /// The instrument's `max_distance`.
        PriceDistance = PRICE_DISTANCE "price-distance",
        /// A `max_open_orders`.
        OpenOrders = OPEN_ORDERS "open-orders",
        /// A `max_long`.
        LongPosition = LONG_POSITION "long-position",
        /// A `max_short`.
        ShortPosition = SHORT_POSITION "short-position",
        /// A `max_gross`.
        GrossExposure = GROSS_EXPOSURE "gross-exposure",
        /// The client's `max_repeats`.
        RepeatedOrder = REPEATED_ORDER "repeated-order",
        /// The instrument is on a `restricted` list.
        Restricted = RESTRICTED "restricted",
        /// The client has no limits, and so trades nothing.
        NoLimits = NO_LIMITS "no-limits",
        /// The client may not use that session or account, or set reference prices.
        NotEntitled = NOT_ENTITLED "not-entitled",
        /// The order could trade with another of the gateway's.
        SelfMatch = SELF_MATCH "self-match",
        /// The gateway's `max_price_levels`.
        PriceLevels = PRICE_LEVELS "price-levels",
        /// The instrument has no reference price.
        NoReference = NO_REFERENCE "no-reference",
        /// The gateway's `max_reference_age_ms`.
        StaleReference = STALE_REFERENCE "stale-reference",
        /// The client's `max_orders_per_second`.
        OrderRate = ORDER_RATE "order-rate",
        /// The client's `max_cancels_per_second`.
        CancelRate = CANCEL_RATE "cancel-rate",
        /// The session's throttle would have kept it waiting too long.
        SessionRate = SESSION_RATE "session-rate",
        /// The instrument's session is not taking orders.
        SessionNotReady = SESSION_NOT_READY "session-not-ready",
        /// The venue is not keeping up with what was already sent.
        SessionBusy = SESSION_BUSY "session-busy",
        /// The gateway's `max_orders`.
        TableFull = TABLE_FULL "table-full",
        /// The journal is down to its reserve.
        DiskFull = DISK_FULL "disk-full",
        /// A limit counts the orders of another session, which are not known until that recovers.
        Unsettled = UNSETTLED "unsettled",
        /// An operator has thrown a kill switch.
        Killed = KILLED "killed",
        /// The client has passed its `max_executions`, and waits for an operator.
        Breaker = BREAKER "breaker",
        /// The client was away for longer than its `cancel_after_ms`.
        ClientGone = CLIENT_GONE "client-gone",
        /// Its client cancelled the order while that waited to be sent, so the venue never had it.
        Withdrawn = WITHDRAWN "withdrawn",
        /// An operator has said how an order ended whose end was unknown.
        Resolved = RESOLVED "resolved",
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

    /// The same reason, with words: whose limit it is, or what the trouble is.
    #[doc(hidden)]
    #[must_use]
    pub fn saying(self, text: &[u8]) -> Self {
        Self { text: Text::new(text), ..self }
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
        let mut above = |figure, key| write!(f, "{figure} {value} is above {key} {limit}");
        match self.cause {
            Cause::OrderSize => above("quantity", "max_qty"),
            Cause::OpenOrders => above("open order count", "max_open_orders"),
            Cause::LongPosition => above("worst-case long position", "max_long"),
            Cause::ShortPosition => above("worst-case short position", "max_short"),
            Cause::GrossExposure => above("gross exposure", "max_gross"),
            Cause::RepeatedOrder => above("identical order count", "max_repeats"),
            Cause::PriceLevels => above("price level count", "max_price_levels"),
            Cause::OrderRate => above("order rate", "max_orders_per_second"),
            Cause::CancelRate => above("cancel rate", "max_cancels_per_second"),
            Cause::SessionRate => above("order rate", "the session's orders_per_second"),
            Cause::StaleReference => above("the reference price's age", "max_reference_age_ms"),
            Cause::Venue => write!(f, "the venue's code {value}"),
            Cause::OffTick => write!(f, "price {price} is not a multiple of the tick {bound}"),
            Cause::TooSmall => write!(f, "quantity {value} must be more than {limit}"),
            Cause::VenueQuantity => write!(f, "the venue takes no quantity above {limit}"),
            Cause::OldId => write!(f, "earlier trading days used ids up to {limit}"),
            Cause::Stale => write!(f, "it waited {value} ms; max_request_age_ms is {limit}"),
            Cause::OrderValue => write!(f, "value {price} is above max_value {bound}"),
            Cause::PriceDistance => {
                write!(f, "price is {price} from the reference; max_distance is {bound}")
            }
            Cause::ReferenceMove => {
                write!(f, "the reference would move by {price}; max_reference_move is {bound}")
            }
            Cause::SelfMatch => write!(f, "it could trade with an order of ours at {bound}"),
            Cause::TableFull => write!(f, "today's requests have used up max_orders {limit}"),
            cause => f.write_str(cause.sentence()),
        }?;
        match self.cause {
            _ if text.bytes().is_empty() => Ok(()),
            Cause::Venue | Cause::BadTerms | Cause::NotEntitled | Cause::VenueOperator => {
                write!(f, ": {text}")
            }
            _ => write!(f, " for {text}"),
        }
    }
}

impl Cause {
    /// What there is to say of a cause that comes with no figures.
    fn sentence(self) -> &'static str {
        match self {
            Self::NotSent => "it never reached the venue",
            Self::Disconnect => "the venue cancelled it on disconnect",
            Self::Reconciled => "taken from the order's status; the venue's report is lost",
            Self::Forgotten => "the venue no longer knows the order; check its trades by hand",
            Self::MassCancel => {
                "an operator cancelled every order or this one, or its client's mass cancel did"
            }
            Self::Unanswered => "the venue has not answered it, and does not list it",
            Self::InDoubt => "too much waits for a session that cannot say what it received",
            Self::UnknownInstrument => "unknown instrument",
            Self::UnknownOrder => "unknown order",
            Self::OrderFinished => "the order is no longer open",
            Self::ChangeInFlight => "an earlier change of the order awaits its answer",
            Self::VenuePrice => "the venue's price field cannot hold the price exactly",
            Self::VenueTimeInForce => "the venue has no such time in force",
            Self::VenueReplace => "the venue does not replace an order that has traded",
            Self::VenueOrderType => "the venue has no such type of order with that time in force",
            Self::VenueDisplay => "the venue takes no display quantity on such an order",
            Self::VenueAccount => "the session cannot name that account to the venue",
            Self::VenueMinQty => "the venue takes no minimum quantity",
            Self::VenueOperator => "the venue would refuse the operator",
            Self::BadTerms => "the order's terms do not fit together",
            Self::Unavailable => "the venue has made the contract unavailable",
            Self::Restricted => "the instrument is restricted",
            Self::NoLimits => "the client has no limits, so it trades nothing",
            Self::NotEntitled => "the client is not entitled",
            Self::NoReference => "the instrument has no reference price",
            Self::SessionNotReady => "the session is not ready",
            Self::SessionBusy => "too much is waiting for the venue",
            Self::DiskFull => "the journal's disk is full; only cancels are taken",
            Self::Unsettled => "its limits count orders on a session that has yet to recover",
            Self::Killed => "the kill switch is on",
            Self::Breaker => "the client has passed max_executions; an operator must resume it",
            Self::ClientGone => "its client was away for longer than cancel_after_ms",
            Self::Withdrawn => "it was cancelled before it was sent",
            Self::Resolved => "an operator has said how it ended",
            _ => "a cause that this library is too old to name",
        }
    }
}

impl serde::Serialize for Reason {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
