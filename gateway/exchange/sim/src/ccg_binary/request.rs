//! Reads the fields of a new order, a cancel or a replace.

use postern_api::{Side, TimeInForce};

use super::codes::{error, refused};
use super::frame::Message;
use super::price;
use crate::control::Rule;
use crate::market::{Attributes, Instruments, NewOrder, Refusal, Terms, account};
use crate::rejection::{Outcome, Rejection};

fn bad(field: &str) -> Rejection {
    Rejection::new(error::FIELD, Rule::Field, format!("{field} is invalid"))
}

/// What every request must get right.
pub(super) fn check(m: &Message) -> Outcome {
    let flawed = m.flawed_text().or((m.id("ClOrdID") == 0).then_some("ClOrdID"));
    flawed.map(bad).map_or(Ok(()), Err)
}

pub(super) fn side(m: &Message) -> Outcome<Side> {
    match m.text("Side") {
        b"1" => Ok(Side::Buy),
        b"2" => Ok(Side::Sell),
        _ => Err(bad("Side")),
    }
}

/// The instrument of a new order.
pub(super) fn instrument(m: &Message, listed: &Instruments) -> Outcome<usize> {
    let found = listed.by_symbol(m.text("Symbol"), m.text("MIC"), Some(m.text("Currency")));
    let text = "no such symbol, MIC and currency";
    found.ok_or_else(|| Rejection::new(error::INSTRUMENT, Rule::Order, text))
}

/// The order that a new order or a replace asks for.
pub(super) fn order(m: &Message, listed: &Instruments, instrument: usize) -> Outcome<NewOrder> {
    let (tif, supported) = match m.text("TimeInForce") {
        b"0" => (TimeInForce::Day, true),
        b"3" => (TimeInForce::Ioc, true),
        b"4" => (TimeInForce::Fok, true),
        b"7" => (TimeInForce::Day, false),
        _ => return Err(bad("TimeInForce")),
    };
    if m.text("OrdType") != b"2" {
        return Err(bad("OrdType"));
    } else if !matches!(m.text("OrderCapacity"), b"1" | b"2" | b"6" | b"7" | b"8") {
        return Err(bad("OrderCapacity"));
    } else if !matches!(m.text("ConfirmFlag"), b"" | b"0" | b"1") {
        return Err(bad("ConfirmFlag"));
    }
    let price = price::read(m.int("Price"), m.text("PriceScale"));
    let price = price.filter(|&price| listed[instrument].is_cash_price(price));
    let price = price.ok_or_else(|| bad("Price or PriceScale"))?;
    let qty = u64::try_from(m.int("OrderQty")).map_err(|_| refused(Refusal::Quantity))?;
    let attrs = Attributes { account: account(m.text("Account")), ..Attributes::default() };
    Ok(NewOrder { instrument, side: side(m)?, terms: Terms { qty, price, tif, attrs, supported } })
}
