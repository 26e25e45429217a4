//! Reading a D, an F or a G. This is the one place where FIX's order types become [`Terms`].

use postern_api::{Side, Terms, TimeInForce};
use postern_fix::{Message, Refusal, tag, value};

/// The longest ClOrdID.
const NAME_MAX: usize = 64;

const TIMES_IN_FORCE: [(&[u8], TimeInForce); 4] = [
    (b"0", TimeInForce::Day),
    (b"1", TimeInForce::Gtc),
    (b"3", TimeInForce::Ioc),
    (b"4", TimeInForce::Fok),
];

/// Fields that change how an order trades, so that to ignore one would be to send another order.
const UNSUPPORTED: [(u32, &str); 10] = [
    (18, "ExecInst (18) is not supported"),
    (tag::STOP_PX, "StopPx (99) is not supported"),
    (110, "MinQty (110) is not supported"),
    (tag::MAX_FLOOR, "MaxFloor (111) is not supported"),
    (126, "ExpireTime (126) is not supported"),
    (168, "EffectiveTime (168) is not supported"),
    (210, "MaxShow (210) is not supported"),
    (211, "PegOffsetValue (211) is not supported"),
    (388, "DiscretionInst (388) is not supported"),
    (tag::EXPIRE_DATE, "ExpireDate (432) is not supported"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verb {
    New,
    Cancel,
    Replace,
}

/// Why the entrance itself refuses a well-formed request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Objection {
    Duplicate,
    UnknownOrder,
    UnknownSymbol,
    Unsupported(&'static str),
    TooMany,
}

/// A well-formed request.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Instruction<'a> {
    pub verb: Verb,
    /// ClOrdID.
    pub name: &'a str,
    /// OrigClOrdID, or nothing for a new order.
    pub former: &'a str,
    pub symbol: &'a [u8],
    pub side: &'a [u8],
    /// What it asks for. A cancel asks for none.
    pub terms: Option<Result<Terms, Objection>>,
    /// The OMS says that it may have sent it before.
    pub repeated: bool,
    /// How long ago it first did, by its own clock.
    pub age: u64,
}

impl<'a> Instruction<'a> {
    pub fn read(verb: Verb, message: &Message<'a>) -> Result<Self, Refusal> {
        let name = required(message, tag::CL_ORD_ID, cl_ord_id)?;
        let former = match verb {
            Verb::New => "",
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
        let terms = (verb != Verb::Cancel).then(|| terms(message, symbol, side)).transpose()?;
        let repeated = message.duplicate || message.resent;
        Ok(Self { verb, name, former, symbol, side, terms, repeated, age })
    }
}

fn terms(
    message: &Message,
    symbol: &[u8],
    side: &[u8],
) -> Result<Result<Terms, Objection>, Refusal> {
    let unsupported = |text| Ok(Err(Objection::Unsupported(text)));
    let qty = required(message, tag::ORDER_QTY, value::quantity)?;
    if required(message, tag::ORD_TYPE, Some)? != b"2" {
        return unsupported("OrdType (40) must be 2, limit");
    }
    let price = required(message, tag::PRICE, value::price)?;
    let tif = optional(message, tag::TIME_IN_FORCE, Some)?.unwrap_or(b"0");
    let Some(&(_, tif)) = TIMES_IN_FORCE.iter().find(|(code, _)| *code == tif) else {
        return unsupported("TimeInForce (59) must be 0, 1, 3 or 4");
    };
    let Some(side) = [Side::Buy, Side::Sell].into_iter().find(|&it| side_code(it) == side) else {
        return unsupported("Side (54) must be 1 or 2");
    };
    let objection = |(tag, _)| UNSUPPORTED.iter().find(|known| known.0 == tag);
    if let Some(&(_, text)) = message.fields().find_map(objection) {
        return unsupported(text);
    }
    let instrument = str::from_utf8(symbol).ok().and_then(|symbol| symbol.parse().ok());
    let terms = instrument.map(|name| Terms::limit(name, side, qty, price).with_tif(tif));
    Ok(terms.ok_or(Objection::UnknownSymbol))
}

/// Writes terms as [`Instruction::read`] would take them.
pub(crate) fn write_terms(writer: &mut postern_fix::Writer, terms: &Terms) {
    let tif = TIMES_IN_FORCE.iter().find(|(_, tif)| *tif == terms.tif);
    writer.text(tag::SYMBOL, terms.instrument.to_string()).text(tag::SIDE, side_code(terms.side));
    writer
        .number(tag::ORDER_QTY, terms.qty)
        .text(tag::ORD_TYPE, "2")
        .price(tag::PRICE, terms.price);
    writer.text(tag::TIME_IN_FORCE, tif.map_or(&[][..], |(code, _)| code));
}

fn side_code(side: Side) -> &'static [u8] {
    match side {
        Side::Buy => b"1",
        Side::Sell => b"2",
    }
}

/// Only what can be echoed exactly will do.
fn cl_ord_id(text: &[u8]) -> Option<&str> {
    let fits = text.len() <= NAME_MAX && text.iter().all(|byte| (b' '..=b'~').contains(byte));
    str::from_utf8(text).ok().filter(|_| fits)
}

fn optional<'a, T>(
    message: &Message<'a>,
    tag: u32,
    parse: impl FnOnce(&'a [u8]) -> Option<T>,
) -> Result<Option<T>, Refusal> {
    let mut values = message.fields().filter(|field| field.0 == tag);
    match (values.next(), values.next()) {
        (None, _) => Ok(None),
        (Some((_, value)), None) => parse(value).map(Some).ok_or(Refusal::format(tag)),
        _ => Err(Refusal(13, Some(tag), "Tag appears more than once")),
    }
}

fn required<'a, T>(
    message: &Message<'a>,
    tag: u32,
    parse: impl FnOnce(&'a [u8]) -> Option<T>,
) -> Result<T, Refusal> {
    optional(message, tag, parse)?.ok_or(Refusal::missing(tag))
}
