use serde::Serialize;

use crate::coded::coded;
use crate::{Account, Date, Name, Price};

coded! {
    /// Which way an order trades.
    #[derive(Default)]
    Side {
        /// Adds to the position.
        #[default]
        Buy = BUY "buy",
        /// Takes from the position.
        Sell = SELL "sell",
    }
}

coded! {
    /// How long an order may rest.
    #[derive(Default)]
    #[non_exhaustive]
    TimeInForce {
        /// Until the trading day ends.
        #[default]
        Day = DAY "day",
        /// Until it is cancelled.
        Gtc = GTC "gtc",
        /// Not at all: what does not trade at once expires.
        Ioc = IOC "ioc",
        /// Not at all, and it trades whole or not at all.
        Fok = FOK "fok",
        /// Until the end of the day that [`Terms::expiry`] names.
        Gtd = GTD "gtd",
    }
}

impl TimeInForce {
    /// Whether an order may still rest on a later day.
    #[inline]
    pub fn outlasts_day(self) -> bool {
        matches!(self, Self::Gtc | Self::Gtd)
    }

    /// Whether an order never rests.
    #[inline]
    pub fn is_immediate(self) -> bool {
        matches!(self, Self::Ioc | Self::Fok)
    }
}

coded! {
    /// At what prices an order trades, and from when.
    #[derive(Default)]
    #[non_exhaustive]
    OrderType {
        /// At its price or better.
        #[default]
        Limit = LIMIT "limit",
        /// At whatever the book offers, within any protection that the venue gives.
        Market = MARKET "market",
        /// As a market order, once the market has traded at its stop.
        Stop = STOP "stop",
        /// As a limit order, from then on.
        StopLimit = STOP_LIMIT "stop-limit",
    }
}

impl OrderType {
    /// Whether it has a [`Terms::price`].
    #[inline]
    pub fn has_price(self) -> bool {
        matches!(self, Self::Limit | Self::StopLimit)
    }

    /// Whether it has a [`Terms::stop`].
    #[inline]
    pub fn has_stop(self) -> bool {
        matches!(self, Self::Stop | Self::StopLimit)
    }
}

/// What an order asks for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Terms {
    /// The instrument's name in the gateway's configuration.
    pub instrument: Name,
    /// Buy or sell.
    pub side: Side,
    /// The total quantity, fills included.
    pub qty: u64,
    /// The worst price to trade at. Zero on a market or stop order.
    pub price: Price,
    /// How long it may rest.
    pub tif: TimeInForce,
    /// Limit, market, stop or stop-limit.
    #[serde(rename = "type", skip_serializing_if = "is_default")]
    pub order_type: OrderType,
    /// The price that triggers a stop or stop-limit order. Zero on the others.
    #[serde(skip_serializing_if = "is_default")]
    pub stop: Price,
    /// How much of it the book shows at a time, or 0 for all.
    #[serde(skip_serializing_if = "is_default")]
    pub display: u32,
    /// The least that an immediate order may trade, or 0 for no minimum.
    #[serde(skip_serializing_if = "is_default")]
    pub min_qty: u32,
    /// The last day of a [`TimeInForce::Gtd`] order.
    #[serde(skip_serializing_if = "is_default")]
    pub expiry: Option<Date>,
    /// The account to book it to. If this is empty, it is the client's first, or else the session's.
    #[serde(skip_serializing_if = "is_default")]
    pub account: Account,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Terms {
    /// A limit order for the day.
    #[inline]
    pub fn limit(instrument: Name, side: Side, qty: u64, price: Price) -> Self {
        Self { instrument, side, qty, price, ..Self::default() }
    }

    /// A market order for the day.
    pub fn market(instrument: Name, side: Side, qty: u64) -> Self {
        Self { instrument, side, qty, order_type: OrderType::Market, ..Self::default() }
    }

    /// The same order, held back until the market trades at `stop`: a market order becomes a stop
    /// order, and a limit order a stop-limit.
    #[must_use]
    pub fn with_stop(self, stop: Price) -> Self {
        let priced = self.order_type.has_price();
        Self {
            stop,
            order_type: if priced { OrderType::StopLimit } else { OrderType::Stop },
            ..self
        }
    }

    /// The same order with another time in force.
    #[must_use]
    pub fn with_tif(self, tif: TimeInForce) -> Self {
        Self { tif, ..self }
    }

    /// The same order, good until the end of `last_day`.
    #[must_use]
    pub fn with_expiry(self, last_day: Date) -> Self {
        Self { tif: TimeInForce::Gtd, expiry: Some(last_day), ..self }
    }

    /// The same order, showing only so much at a time.
    #[must_use]
    pub fn with_display(self, display: u32) -> Self {
        Self { display, ..self }
    }

    /// The same immediate order, which trades at least so much or not at all.
    #[must_use]
    pub fn with_min_qty(self, min_qty: u32) -> Self {
        Self { min_qty, ..self }
    }

    /// The same order for another account.
    #[must_use]
    pub fn with_account(self, account: Account) -> Self {
        Self { account, ..self }
    }

    /// Whether it is a limit order with no display or minimum quantity, expiry or account.
    #[doc(hidden)]
    #[inline]
    pub fn is_plain(&self) -> bool {
        (self.order_type, self.stop, self.display, self.expiry, self.account) == Default::default()
            && self.min_qty == 0
            && self.tif != TimeInForce::Gtd
    }

    /// How the terms contradict each other on trading day `today`, if they do.
    #[doc(hidden)]
    #[inline]
    pub fn contradiction(&self, today: u32) -> Option<&'static str> {
        Some(if !self.order_type.has_price() && self.price != Price::default() {
            "a market or stop order has no price"
        } else if !self.order_type.has_stop() && self.stop != Price::default() {
            "only a stop or stop-limit order has a stop"
        } else if (self.tif == TimeInForce::Gtd) != self.expiry.is_some() {
            "a gtd order has an expiry, and no other has"
        } else if self.expiry.is_some_and(|last| u32::from(last.days()) < today) {
            "its expiry is past"
        } else if u64::from(self.display) > self.qty {
            "it would display more than its quantity"
        } else if u64::from(self.min_qty) > self.qty {
            "its minimum is more than its quantity"
        } else if self.min_qty != 0 && !self.tif.is_immediate() {
            "only an ioc or fok order has a minimum quantity"
        } else {
            return None;
        })
    }
}
