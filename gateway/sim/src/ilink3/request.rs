//! Reads the member's business messages, and checks each field by itself.

use postern_api::{Date, OrderType, Price, Side, TimeInForce};

use super::codes::business as code;
use super::report::Echo;
use super::wire::{self, Message};
use super::{Offence, frame};
use crate::control::Rule;
use crate::market::{ClientId, Instruments, Order, OrderId, Style};

/// The most parties in one definition: one for each role.
const MAX_PARTIES: usize = 5;

pub(super) struct Request {
    pub header: Header,
    pub body: Result<Body, Offence>,
}

/// What can be quoted from a request, however wrong the rest of it is.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub kind: Kind,
    pub seq: u32,
    /// OrderRequestID, or the field that takes its place.
    pub id: u64,
    pub echo: Echo,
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

pub(super) enum Body {
    New(Target, Terms),
    Replace { target: Target, terms: Terms, counts_fills: bool },
    Cancel(Target),
    MassCancel(wire::MassActionScope, Selection),
    Status(OrderId),
    MassStatus(Selection),
    Definition(Vec<Party>),
}

/// The order that a request is about.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub order: Option<OrderId>,
    pub client_id: ClientId,
    pub instrument: usize,
    pub side: Side,
}

#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub qty: u64,
    pub min_qty: u64,
    pub price: Price,
    pub tif: TimeInForce,
    /// Without its account, which is in the party details.
    pub style: Style,
    /// False if they are valid at CME, but beyond the simulator.
    pub supported: bool,
}

/// The orders that a mass request is about. `None` stands for any.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    pub instrument: Option<usize>,
    side: Option<u8>,
    tif: Option<u8>,
}

impl Selection {
    pub fn includes(&self, order: &Order) -> bool {
        self.instrument.is_none_or(|instrument| instrument == order.instrument)
            && self.side.is_none_or(|side| side == wire::SideReq::from(order.side).0)
            && self.tif.is_none_or(|tif| tif == wire::TimeInForce::from(order.tif).0)
    }
}

pub(super) type Party = ([u8; 20], wire::PartyDetailRole);

type Checked<T> = Result<T, Offence>;

fn flawed(field: &str, flaw: &str) -> Offence {
    Offence::new(code::FIELD, Rule::Field, format!("{field} {flaw}"))
}

fn valid(field: &str, holds: bool) -> Checked<()> {
    if holds { Ok(()) } else { Err(flawed(field, "holds a value that it may not")) }
}

fn present<T>(field: &str, value: Option<T>) -> Checked<T> {
    value.ok_or_else(|| flawed(field, frame::MISSING))
}

/// A field that is required if the other terms call for it, and otherwise forbidden.
fn conditional<T>(field: &str, wanted: bool, value: Option<T>) -> Checked<Option<T>> {
    if wanted {
        present(field, value).map(Some)
    } else {
        valid(field, value.is_none()).map(|()| None)
    }
}

fn text<'a>(field: &str, bytes: &'a [u8]) -> Checked<&'a str> {
    frame::required_text(bytes).map_err(|flaw| flawed(field, flaw))
}

fn instrument(listed: &Instruments, security_id: i32) -> Checked<usize> {
    listed.by_security_id(security_id).ok_or_else(|| {
        let text = format!("SecurityID {security_id} is not listed");
        Offence::new(code::UNKNOWN_SECURITY, Rule::Order, text)
    })
}

// The messages share their fields' names but no type, so macros do the work of generic functions.

macro_rules! request {
    ($m:ident, $kind:ident, $id:ident, $body:expr) => {{
        let echo = Echo {
            sender_id: *$m.sender_id_raw(),
            location: *$m.location_raw(),
            party_details: $m.party_details_list_req_id(),
            manual: $m.manual_order_indicator(),
        };
        let header = Header { kind: Kind::$kind, seq: $m.seq_num(), id: $m.$id(), echo };
        Request { header, body: check_sender(&echo, $m.sending_time_epoch()).and_then(|()| $body) }
    }};
}

macro_rules! target {
    ($m:ident, $order:expr, $listed:ident) => {
        Target {
            order: $order,
            client_id: text("ClOrdID", $m.cl_ord_id_raw())?.try_into().expect("20 bytes fit"),
            instrument: instrument($listed, $m.security_id())?,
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
        let tif = time_in_force($m.time_in_force())?;
        let expiry = conditional("ExpireDate", tif == Some(TimeInForce::Gtd), $m.expire_date())?;
        valid("ExpireDate", expiry != Some(0))?;
        let min_qty = $m.min_qty().unwrap_or(0).into();
        let min_qty_applies =
            min_qty == 0 || tif.is_some_and(TimeInForce::is_immediate) && stop.is_none();
        Terms {
            qty: $m.order_qty().into(),
            min_qty,
            price: Price::from_nanos(price.unwrap_or(0)),
            tif: tif.unwrap_or_default(),
            style: Style {
                order_type,
                stop: Price::from_nanos(stop.unwrap_or(0)),
                display: $m.display_qty().unwrap_or(0),
                expiry: expiry.and_then(Date::from_days),
                ..Style::default()
            },
            supported: known.is_some() && tif.is_some() && min_qty_applies,
        }
    }};
}

/// Reads a message, unless it is not one of the member's business messages.
pub(super) fn read(message: &Message, frame: &[u8], listed: &Instruments) -> Option<Request> {
    let mut request = match message {
        Message::NewOrderSingle514(m) => {
            request!(m, New, order_request_id, Ok(Body::New(target!(m, None, listed), terms!(m))))
        }
        Message::OrderCancelReplaceRequest515(m) => request!(m, Replace, order_request_id, {
            valid("OFMOverride", m.ofm_override().name().is_some())?;
            let counts_fills = m.ofm_override() == wire::OFMOverrideReq::ENABLED;
            Ok(Body::Replace {
                target: target!(m, m.order_id(), listed),
                terms: terms!(m),
                counts_fills,
            })
        }),
        Message::OrderCancelRequest516(m) => {
            request!(
                m,
                Cancel,
                order_request_id,
                Ok(Body::Cancel(target!(m, m.order_id(), listed)))
            )
        }
        Message::OrderMassActionRequest529(m) => {
            request!(m, MassCancel, order_request_id, mass_cancel(m, listed))
        }
        Message::OrderMassStatusRequest530(m) => {
            request!(m, MassStatus, mass_status_req_id, mass_status(m, listed))
        }
        Message::OrderStatusRequest533(m) => request!(m, Status, ord_status_req_id, {
            valid("OrderID", ![0, u64::MAX].contains(&m.order_id()))?;
            Ok(Body::Status(m.order_id()))
        }),
        Message::PartyDetailsDefinitionRequest518(m) => {
            let (id, echo) = (m.party_details_list_req_id(), Echo::NONE);
            let header = Header { kind: Kind::Definition, seq: m.seq_num(), id, echo };
            let body = definition(m).map_err(|why| Offence { code: code::BAD_DEFINITION, ..why });
            Request { header, body }
        }
        _ => return None,
    };
    if let Some(field) = frame::zero_digit_for_null(frame) {
        request.body = Err(flawed(field, "is 0x30: an absent character is 0x00"));
    }
    Some(request)
}

fn check_sender(echo: &Echo, sending_time: u64) -> Checked<()> {
    text("SenderID", &echo.sender_id)?;
    text("Location", &echo.location)?;
    valid("ManualOrderIndicator", echo.manual.name().is_some())?;
    valid("SendingTimeEpoch", sending_time != 0)
}

fn side(side: wire::SideReq) -> Checked<Side> {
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
fn time_in_force(code: Option<wire::TimeInForce>) -> Checked<Option<TimeInForce>> {
    let code = code.unwrap_or(wire::TimeInForce::DAY);
    valid("TimeInForce", code.name().is_some())?;
    let offered =
        [TimeInForce::Day, TimeInForce::Gtc, TimeInForce::Gtd, TimeInForce::Ioc, TimeInForce::Fok];
    Ok(offered.into_iter().find(|&tif| wire::TimeInForce::from(tif) == code))
}

/// All instruments are in one segment and one group, so those scopes take in everything.
fn mass_cancel(m: &wire::OrderMassActionRequest529, listed: &Instruments) -> Checked<Body> {
    use wire::MassActionScope as Scope;
    let mut chosen = None;
    match m.mass_action_scope() {
        Scope::INSTRUMENT => {
            chosen = Some(instrument(listed, present("SecurityID", m.security_id())?)?)
        }
        Scope::MARKET_SEGMENT_ID => _ = present("MarketSegmentID", m.market_segment_id())?,
        Scope::INSTRUMENT_GROUP => _ = text("SecurityGroup", m.security_group_raw())?,
        scope => valid("MassActionScope", scope == Scope::ALL)?,
    }
    let (side, tif) = (m.side().map(|side| side.0), m.time_in_force().map(|tif| tif.0));
    Ok(Body::MassCancel(m.mass_action_scope(), Selection { instrument: chosen, side, tif }))
}

fn mass_status(m: &wire::OrderMassStatusRequest530, listed: &Instruments) -> Checked<Body> {
    use wire::MassStatusReqTyp as Scope;
    let mut chosen = None;
    match m.mass_status_req_type() {
        Scope::INSTRUMENT => {
            chosen = Some(instrument(listed, present("SecurityID", m.security_id())?)?)
        }
        Scope::MARKET_SEGMENT => _ = present("MarketSegmentID", m.market_segment_id())?,
        Scope::INSTRUMENT_GROUP => _ = text("SecurityGroup", m.security_group_raw())?,
        scope => valid("MassStatusReqType", scope == Scope::ALL_ORDERS)?,
    }
    let tif = m.time_in_force().map(|tif| tif.0);
    Ok(Body::MassStatus(Selection { instrument: chosen, side: None, tif }))
}

fn definition(m: &wire::PartyDetailsDefinitionRequest518) -> Checked<Body> {
    use wire::PartyDetailRole as Role;
    if m.party_details_list_req_id() != 0 {
        let text = "party details are registered at the service gateway; here their id must be 0";
        return Err(Offence::new(code::BAD_DEFINITION, Rule::PartyDetails, text));
    }
    valid("ListUpdateAction", m.list_update_action() == wire::ListUpdAct::ADD)?;
    valid("SendingTimeEpoch", m.sending_time_epoch() != 0)?;
    let mut parties = Vec::with_capacity(MAX_PARTIES);
    for party in present("NoPartyDetails", m.no_party_details().ok())? {
        let role = party.party_detail_role();
        text("PartyDetailID", party.party_detail_id_raw())?;
        let is_new = parties.iter().all(|&(_, earlier)| earlier != role);
        valid("PartyDetailRole", role.name().is_some() && is_new)?;
        parties.push((*party.party_detail_id_raw(), role));
    }
    for (name, role) in [
        ("the executing firm", Role::EXECUTING_FIRM),
        ("the account", Role::CUSTOMER_ACCOUNT),
        ("the operator", Role::OPERATOR),
    ] {
        present(name, parties.iter().find(|&&(_, given)| given == role))?;
    }
    Ok(Body::Definition(parties))
}
