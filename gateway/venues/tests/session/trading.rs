//! A session of any protocol that is ready to trade, and orders of every type for it.

use postern_api::{Price, Side, Terms};
use postern_venues::{Event, OrderRequest, Protocol};

use crate::driver::start;
use crate::harness::{Harness, cl_ord_id, order_request};
use crate::messages::{Fields, message};

pub const ACCOUNTS: &str = "accounts = { HEDGE = 7 }";

pub fn ready(protocol: Protocol, more: &str) -> Harness {
    start(protocol, 3, more)
}

/// Has a binary session hear its next numbered message, and returns what that comes to.
pub fn report(harness: &mut Harness, name: &str, fields: Fields) -> Vec<Event> {
    let numbers = harness.session.save();
    let next = numbers.next_in.into();
    let head = [("SeqNum", next), ("MsgSeqNum", next), ("UUID", numbers.stream)];
    harness.host.events.clear();
    harness.hear(&message(harness.protocol, name, &[&head, fields].concat()));
    std::mem::take(&mut harness.host.events)
}

/// To buy 10 at 8.8.
pub fn limit() -> Terms {
    Terms::limit(Default::default(), Side::Buy, 10, "8.8".parse().unwrap())
}

pub fn market() -> Terms {
    Terms::market(Default::default(), Side::Buy, 10)
}

/// The same, with a stop at 8.5.
pub fn stopped(terms: Terms) -> Terms {
    terms.with_stop(Price::from_nanos(8_500_000_000))
}

/// The same, good until day 20,896.
pub fn dated(terms: Terms) -> Terms {
    terms.with_expiry("2027-03-19".parse().unwrap())
}

pub fn booked(terms: Terms, account: &str) -> Terms {
    terms.with_account(account.parse().unwrap())
}

pub fn asking(protocol: Protocol, terms: Terms) -> OrderRequest {
    OrderRequest { terms, ..order_request(protocol, cl_ord_id(1)) }
}
