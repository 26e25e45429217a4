//! Parses NewOrderSingle (D), OrderCancelRequest (F) and OrderCancelReplaceRequest (G).

use std::str::FromStr;

use postern_api::{Date, Name, Operator, OrderType, Price, Side, Terms, TimeInForce};
use postern_fix::{Message, Refusal, Writer, tag, value};

use crate::entry::ClOrdIds;

const SENDER_LOCATION_ID: u32 = 142;
const MANUAL_ORDER_INDICATOR: u32 = 1028;

/// The longest ClOrdID.
const CL_ORD_ID_MAX: usize = 64;

const ORDER_TYPES: [(&[u8], OrderType); 4] = [
    (b"1", OrderType::Market),
    (b"2", OrderType::Limit),
    (b"3", OrderType::Stop),
    (b"4", OrderType::StopLimit),
];

const SIDES: [(&[u8], Side); 2] = [(b"1", Side::Buy), (b"2", Side::Sell)];

const TIMES_IN_FORCE: [(&[u8], TimeInForce); 5] = [
    (b"0", TimeInForce::Day),
    (b"1", TimeInForce::Gtc),
    (b"3", TimeInForce::Ioc),
    (b"4", TimeInForce::Fok),
    (b"6", TimeInForce::Gtd),
];

/// Fields that change how an order trades, so that to ignore one would be to send another order.
const UNSUPPORTED: [(u32, &str); 6] = [
    (18, "ExecInst (18) is not supported"),
    (126, "ExpireTime (126) is not supported"),
    (168, "EffectiveTime (168) is not supported"),
    (210, "MaxShow (210) is not supported"),
    (211, "PegOffsetValue (211) is not supported"),
    (388, "DiscretionInst (388) is not supported"),
];

/// What was read from a message, or the session-level Reject that the message draws.
type Checked<T> = Result<T, Refusal>;
type Parser<'a, T> = fn(&'a [u8]) -> Option<T>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RequestKind {
    New,
    Cancel,
    Replace,
}

/// Why the acceptor itself refuses a well-formed request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RejectCause {
    Duplicate,
    UnknownOrder,
    UnknownSymbol,
    /// This tag is not true of the instrument.
    Contradiction(u32),
    UnknownAccount,
    Unsupported(&'static str),
    TooMany,
}

/// A well-formed request.
#[derive(Debug)]
pub(crate) struct Instruction<'a> {
    pub kind: RequestKind,
    pub ids: ClOrdIds,
    pub symbol: &'a [u8],
    pub side: &'a [u8],
    /// What it asks for. A cancel asks for none.
    pub terms: Option<Result<Terms, RejectCause>>,
    pub operator: Operator,
    /// The OMS says that it may have sent it before.
    pub repeated: bool,
    /// How long ago it first did, by its own clock.
    pub age: u64,
    /// How long this attempt has been on its way.
    pub delay: u64,
}

impl<'a> Instruction<'a> {
    pub fn read(kind: RequestKind, message: &Message<'a>) -> Checked<Self> {
        let own = required(message, tag::CL_ORD_ID, cl_ord_id)?.into();
        let orig = match kind {
            RequestKind::New => "",
            _ => required(message, tag::ORIG_CL_ORD_ID, cl_ord_id)?,
        };
        let symbol = required(message, tag::SYMBOL, Some)?;
        let side = required(message, tag::SIDE, Some)?;
        if !matches!(side, [b'1'..=b'9' | b'A'..=b'G']) {
            return Err(Refusal::range(tag::SIDE));
        }
        let transacted = required(message, tag::TRANSACT_TIME, value::timestamp)?;
        let original = optional(message, tag::ORIG_SENDING_TIME, value::timestamp)?;
        let firsts = [original.filter(|_| message.duplicate), message.resent.then_some(transacted)];
        let sent = value::timestamp(message.time).unwrap_or(0);
        let age = firsts.into_iter().flatten().min().map_or(0, |first| sent.saturating_sub(first));
        let terms =
            (kind != RequestKind::Cancel).then(|| terms(message, symbol, side)).transpose()?;
        let repeated = message.duplicate || message.resent;
        let operator = operator(message)?;
        let ids = ClOrdIds { own, orig: orig.into() };
        Ok(Self { kind, ids, symbol, side, terms, operator, repeated, age, delay: 0 })
    }
}

fn terms(message: &Message, symbol: &[u8], side: &[u8]) -> Checked<Result<Terms, RejectCause>> {
    let unsupported = |text| Ok(Err(RejectCause::Unsupported(text)));
    let qty = required(message, tag::ORDER_QTY, value::quantity)?;
    let Some(order_type) = meaning(&ORDER_TYPES, required(message, tag::ORD_TYPE, Some)?) else {
        return unsupported("OrdType (40) must be 1, 2, 3 or 4");
    };
    let tif = optional(message, tag::TIME_IN_FORCE, Some)?.unwrap_or(b"0");
    let Some(tif) = meaning(&TIMES_IN_FORCE, tif) else {
        return unsupported("TimeInForce (59) must be 0, 1, 3, 4 or 6");
    };
    let Some(side) = meaning(&SIDES, side) else {
        return unsupported("Side (54) must be 1 or 2");
    };
    let find = |(tag, _)| UNSUPPORTED.iter().find(|known| known.0 == tag);
    if let Some(&(_, text)) = message.fields().find_map(find) {
        return unsupported(text);
    }
    let price = |tag, needed| required_if(needed, message, tag, value::price);
    let date = |text| value::number(text).and_then(Date::from_digits);
    let mut terms = Terms::limit(Name::default(), side, qty, Price::default()).with_tif(tif);
    terms.order_type = order_type;
    terms.price = price(tag::PRICE, order_type.has_price())?.unwrap_or_default();
    terms.stop = price(tag::STOP_PX, order_type.has_stop())?.unwrap_or_default();
    terms.expiry = required_if(tif == TimeInForce::Gtd, message, tag::EXPIRE_DATE, date)?;
    terms.display = match optional(message, tag::MAX_FLOOR, value::quantity)?.map(u32::try_from) {
        None => 0,
        Some(Ok(display @ 1..)) => display,
        // In FIX, 0 asks for a hidden order.
        Some(_) => return unsupported("MaxFloor (111) must be from 1 to 4294967295"),
    };
    let min_qty = optional(message, tag::MIN_QTY, value::quantity)?.unwrap_or(0);
    let Ok(min_qty) = u32::try_from(min_qty) else {
        return unsupported("MinQty (110) must be at most 4294967295");
    };
    terms.min_qty = min_qty;
    // The client protocol would take a GTC order with a date for a GTD one. Whether a date is
    // past is for the engine to say.
    if let Some(text) = terms.contradiction(0) {
        return unsupported(text);
    }
    let account = optional(message, tag::ACCOUNT, Some)?.map_or(Some(terms.account), parse);
    let Some(instrument) = parse(symbol) else { return Ok(Err(RejectCause::UnknownSymbol)) };
    let Some(account) = account else { return Ok(Err(RejectCause::UnknownAccount)) };
    terms.instrument = instrument;
    Ok(Ok(terms.with_account(account)))
}

/// Reads who is responsible: SenderSubID, SenderLocationID and ManualOrderIndicator.
fn operator(message: &Message) -> Checked<Operator> {
    let flag = |code| meaning(&[(b"Y", true), (b"N", false)], code);
    Ok(Operator {
        id: operator_field(message, tag::SENDER_SUB_ID),
        location: operator_field(message, SENDER_LOCATION_ID),
        manual: optional(message, MANUAL_ORDER_INDICATOR, flag)?,
    })
}

/// Never rejects: an OMS may use these tags for its own ends, and most venues never see them.
/// A value that cannot be passed on exactly becomes `?`. A venue that needs an operator refuses
/// that, whereas a shortened value could be somebody else's.
fn operator_field<T: FromStr + Default>(message: &Message, tag: u32) -> T {
    optional(message, tag, parse).unwrap_or_else(|_| parse(b"?")).unwrap_or_default()
}

fn parse<T: FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// Writes terms as [`Instruction::read`] would take them.
pub(crate) fn write_terms(writer: &mut Writer, terms: &Terms) {
    writer
        .text(tag::ACCOUNT, terms.account.bytes())
        .text(tag::SYMBOL, terms.instrument.to_string());
    writer.text(tag::SIDE, code(&SIDES, terms.side)).number(tag::ORDER_QTY, terms.qty);
    writer.text(tag::ORD_TYPE, code(&ORDER_TYPES, terms.order_type));
    terms.order_type.has_price().then(|| writer.price(tag::PRICE, terms.price));
    terms.order_type.has_stop().then(|| writer.price(tag::STOP_PX, terms.stop));
    writer.text(tag::TIME_IN_FORCE, code(&TIMES_IN_FORCE, terms.tif));
    terms.expiry.map(|last_day| writer.number(tag::EXPIRE_DATE, last_day.digits()));
    (terms.display != 0).then(|| writer.number(tag::MAX_FLOOR, terms.display));
    (terms.min_qty != 0).then(|| writer.number(tag::MIN_QTY, terms.min_qty));
}

fn meaning<T: Copy>(codes: &[(&[u8], T)], code: &[u8]) -> Option<T> {
    codes.iter().find(|known| known.0 == code).map(|known| known.1)
}

fn code<T: PartialEq>(codes: &[(&'static [u8], T)], meaning: T) -> &'static [u8] {
    codes.iter().find(|known| known.1 == meaning).map_or(&[], |known| known.0)
}

/// Only what can be echoed exactly will do.
fn cl_ord_id(text: &[u8]) -> Option<&str> {
    let fits = text.len() <= CL_ORD_ID_MAX && text.iter().all(|byte| (b' '..=b'~').contains(byte));
    str::from_utf8(text).ok().filter(|_| fits)
}

fn optional<'a, T>(message: &Message<'a>, tag: u32, parse: Parser<'a, T>) -> Checked<Option<T>> {
    let mut values = message.fields().filter(|field| field.0 == tag);
    match (values.next(), values.next()) {
        (None, _) => Ok(None),
        (Some((_, value)), None) => parse(value).map(Some).ok_or(Refusal::format(tag)),
        _ => Err(Refusal(13, Some(tag), "Tag appears more than once")),
    }
}

fn required<'a, T>(message: &Message<'a>, tag: u32, parse: Parser<'a, T>) -> Checked<T> {
    optional(message, tag, parse)?.ok_or(Refusal::missing(tag))
}

fn required_if<'a, T>(
    needed: bool,
    message: &Message<'a>,
    tag: u32,
    parse: Parser<'a, T>,
) -> Checked<Option<T>> {
    if needed { required(message, tag, parse).map(Some) } else { optional(message, tag, parse) }
}
