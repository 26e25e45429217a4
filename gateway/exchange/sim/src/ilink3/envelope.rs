//! The fields that the exchange's business messages share, and macros that encode them.

use std::fmt::{self, Write};

use arrayvec::ArrayString;

use super::history::StoredReport;
use super::wire;
use crate::acceptor::Context;
use crate::market::Instruments;

pub(super) type Written = Result<usize, wire::EncodeError>;

/// What a report needs besides itself to become a message.
pub(super) struct Envelope<'a> {
    pub uuid: u64,
    pub seq: u32,
    pub made: u64,
    pub sent: u64,
    pub replay: wire::BooleanFlag,
    pub instruments: &'a Instruments,
    member: usize,
    pub serial: u64,
}

// The messages share their fields' names but no type, so macros do the work of generic functions.
// Each of these adds to the one before.

/// Starts any business message.
macro_rules! numbered {
    ($encoder:ident, $body:ident, $envelope:ident) => {
        wire::$encoder::new($body)?
            .seq_num($envelope.seq)
            .uuid($envelope.uuid)
            .sending_time_epoch($envelope.sent)
            .poss_retrans_flag($envelope.replay)
    };
}

/// Starts a message that answers to a sender.
macro_rules! addressed {
    ($encoder:ident, $body:ident, $envelope:ident, $sender:expr) => {
        $crate::ilink3::envelope::numbered!($encoder, $body, $envelope)
            .sender_id_raw(&$sender.sender_id)
            .location_raw(&$sender.location)
            .party_details_list_req_id($sender.party_details)
            .transact_time($envelope.made)
    };
}

/// Starts a message that gives an order's terms.
macro_rules! described {
    ($encoder:ident, $body:ident, $envelope:ident, $sender:expr, $order:ident) => {
        $crate::ilink3::envelope::addressed!($encoder, $body, $envelope, $sender)
            .exec_id($envelope.exec_id().as_bytes())
            .manual_order_indicator($sender.manual)
            .cl_ord_id($order.client_id.as_bytes())
            .order_id($order.id)
            .order_request_id($order.request)
            .security_id($envelope.security_id($order.instrument))
            .side($order.side.into())
            .order_qty($order.qty as u32)
            .price($order.price.nanos())
            .ord_type($crate::ilink3::report::ord_type($order))
            .time_in_force(wire::TimeInForce::from($order.tif))
            .expire_date($order.attrs.expiry.map(postern_api::Date::days))
    };
}

pub(super) use {addressed, described, numbered};

pub(super) fn flag(value: bool) -> wire::BooleanFlag {
    wire::BooleanFlag(value.into())
}

pub(super) fn identifier(parts: fmt::Arguments) -> ArrayString<40> {
    let mut text = ArrayString::new();
    text.write_fmt(parts).expect("a few numbers fit");
    text
}

impl<'a> Envelope<'a> {
    pub fn new(cx: &'a Context, stored: &StoredReport, uuid: u64, seq: u32, replay: bool) -> Self {
        Self {
            uuid,
            seq,
            made: stored.time,
            sent: cx.now.wall,
            replay: flag(replay),
            instruments: &cx.market.instruments,
            member: cx.member(),
            serial: stored.serial,
        }
    }

    pub fn exec_id(&self) -> ArrayString<40> {
        identifier(format_args!("{}:{}", self.member, self.serial))
    }

    pub fn security_id(&self, instrument: usize) -> i32 {
        self.instruments[instrument].config.security_id
    }
}
