//! Reads the member's business messages, and checks each field by itself.

use postern_api::{Date, OrderType, Price, Side, TimeInForce};

use super::field::{Listed, conditional, flawed, text, valid};
use super::parties::Definition;
use super::selection::Selection;
use super::sender::SenderFields;
use super::wire::{self, Message};
use super::{Outcome, frame};
use crate::market::{Attributes, ClientId, Operator, OrderId, Terms};

pub(super) struct Request {
    pub header: Header,
    pub body: Outcome<Body>,
}

/// What can be quoted from a request, however wrong the rest of it is.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub kind: Kind,
    pub seq: u32,
    /// OrderRequestID, or the field that takes its place.
    pub id: u64,
    pub sender: SenderFields,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    New,
    Replace,
    Cancel,
    MassCancel,
    Status,
    MassStatus,
    Definition,
}

/// Its terms lack what the party details add. A `Change` without a `Replace` is a cancel.
pub(super) enum Body {
    New(Target, Terms, Operator),
    Change(Target, Option<Replace>),
    MassCancel(Selection),
    Status(OrderId),
    MassStatus(Selection),
    Definition(Box<Definition>),
}

#[derive(Clone, Copy)]
pub(super) struct Replace {
    pub terms: Terms,
    pub counts_fills: bool,
}

/// The order that a request is about.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub order: Option<OrderId>,
    pub client_id: ClientId,
    pub instrument: usize,
    pub side: Side,
}

// The messages share their fields' names but no type, so macros do the work of generic functions.

macro_rules! request {
    ($m:ident, $kind:ident, $id:ident, |$operator:pat_param| $body:expr) => {{
        let sender = SenderFields {
            sender_id: *$m.sender_id_raw(),
            location: *$m.location_raw(),
            party_details: $m.party_details_list_req_id(),
            manual: $m.manual_order_indicator(),
        };
        let header = Header { kind: Kind::$kind, seq: $m.seq_num(), id: $m.$id(), sender };
        let body = sender.check().and_then(|$operator| {
            valid("SendingTimeEpoch", $m.sending_time_epoch() != 0)?;
            $body
        });
        Request { header, body }
    }};
}

macro_rules! target {
    ($m:ident, $order:expr, $listed:ident) => {
        Target {
            order: $order,
            client_id: text("ClOrdID", $m.cl_ord_id_raw())?.try_into().expect("20 bytes fit"),
            instrument: $listed.instrument($m.security_id())?,
            side: side($m.side())?,
        }
    };
}

macro_rules! terms {
    ($m:ident) => {{
        valid("OrdType", $m.ord_type().name().is_some())?;
        valid("ExecutionMode", $m.execution_mode().is_none_or(|mode| mode.name().is_some()))?;
        let known = order_type($m.ord_type());
        let order_type = known.unwrap_or(OrderType::Market);
        let price = conditional("Price", order_type.has_price(), $m.price())?;
        let stop = conditional("StopPx", order_type.has_stop(), $m.stop_px())?;
        let min_qty = $m.min_qty().unwrap_or(0);
        let all_or_none = min_qty != 0 && min_qty == $m.order_qty();
        let tif = time_in_force($m.time_in_force(), all_or_none)?;
        let expiry = conditional("ExpireDate", tif == Some(TimeInForce::Gtd), $m.expire_date())?;
        valid("ExpireDate", expiry != Some(0))?;
        let min_qty_applies = min_qty == 0 || tif.is_some_and(TimeInForce::is_immediate);
        Terms {
            qty: $m.order_qty().into(),
            price: Price::from_nanos(price.unwrap_or(0)),
            tif: tif.unwrap_or_default(),
            attrs: Attributes {
                order_type,
                stop: Price::from_nanos(stop.unwrap_or(0)),
                display: $m.display_qty().unwrap_or(0),
                min_qty,
                expiry: expiry.and_then(Date::from_days),
                ..Attributes::default()
            },
            supported: known.is_some() && tif.is_some() && min_qty_applies,
        }
    }};
}

/// Reads a message, unless it is not one of the member's business messages.
pub(super) fn read(message: &Message, frame: &[u8], listed: Listed) -> Option<Request> {
    let mut request = match message {
        Message::NewOrderSingle514(m) => request!(m, New, order_request_id, |operator| {
            Ok(Body::New(target!(m, None, listed), terms!(m), operator))
        }),
        Message::OrderCancelReplaceRequest515(m) => request!(m, Replace, order_request_id, |_| {
            valid("OFMOverride", m.ofm_override().name().is_some())?;
            let counts_fills = m.ofm_override() == wire::OFMOverrideReq::ENABLED;
            let target = target!(m, m.order_id(), listed);
            Ok(Body::Change(target, Some(Replace { terms: terms!(m), counts_fills })))
        }),
        Message::OrderCancelRequest516(m) => request!(m, Cancel, order_request_id, |_| {
            Ok(Body::Change(target!(m, m.order_id(), listed), None))
        }),
        Message::OrderMassActionRequest529(m) => request!(m, MassCancel, order_request_id, |_| {
            Selection::of_cancel(m, listed).map(Body::MassCancel)
        }),
        Message::OrderMassStatusRequest530(m) => {
            request!(m, MassStatus, mass_status_req_id, |_| {
                Selection::of_status(m, listed).map(Body::MassStatus)
            })
        }
        Message::OrderStatusRequest533(m) => request!(m, Status, ord_status_req_id, |_| {
            valid("OrderID", ![0, u64::MAX].contains(&m.order_id()))?;
            Ok(Body::Status(m.order_id()))
        }),
        Message::PartyDetailsDefinitionRequest518(m) => {
            let id = m.party_details_list_req_id();
            let sender = SenderFields { party_details: id, ..SenderFields::NONE };
            let header = Header { kind: Kind::Definition, seq: m.seq_num(), id, sender };
            Request { header, body: Definition::read(m).map(Box::new).map(Body::Definition) }
        }
        _ => return None,
    };
    if let Some(field) = frame::zero_digit_for_null(frame) {
        request.body = Err(flawed(field, "is 0x30: an absent character is 0x00"));
    }
    Some(request)
}

fn side(side: wire::SideReq) -> Outcome<Side> {
    valid("Side", [wire::SideReq::BUY, wire::SideReq::SELL].contains(&side))?;
    Ok(if side == wire::SideReq::BUY { Side::Buy } else { Side::Sell })
}

/// `None` for a market-limit order, which CME has and the simulator lacks.
fn order_type(code: wire::OrderTypeReq) -> Option<OrderType> {
    match code {
        wire::OrderTypeReq::MARKETWITH_PROTECTION => Some(OrderType::Market),
        wire::OrderTypeReq::LIMIT => Some(OrderType::Limit),
        wire::OrderTypeReq::STOPWITH_PROTECTION => Some(OrderType::Stop),
        wire::OrderTypeReq::STOP_LIMIT => Some(OrderType::StopLimit),
        _ => None,
    }
}

/// `None` for one that CME has and the simulator lacks. An absent one means the day.
fn time_in_force(
    code: Option<wire::TimeInForce>,
    all_or_none: bool,
) -> Outcome<Option<TimeInForce>> {
    use wire::TimeInForce as Code;
    Ok(Some(match code.unwrap_or(Code::DAY) {
        Code::DAY => TimeInForce::Day,
        Code::GOOD_TILL_CANCEL => TimeInForce::Gtc,
        Code::GOOD_TILL_DATE => TimeInForce::Gtd,
        Code::FILL_AND_KILL if all_or_none => TimeInForce::Fok,
        Code::FILL_AND_KILL => TimeInForce::Ioc,
        Code::FILL_OR_KILL => {
            let flaw = "4 is not for futures and options: send 3, with MinQty equal to OrderQty";
            return Err(flawed("TimeInForce", flaw));
        }
        other => return valid("TimeInForce", other.name().is_some()).map(|()| None),
    }))
}
