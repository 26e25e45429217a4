//! The facts about kill switches, reference prices and positions.

use postern_api::protocol::Malformed;
use postern_api::{Account, Cause, Name, Price};

use super::{Written, cut};
use crate::{Fact, PositionKey, ReferencePrice, Scope, wire};

pub fn put_halt(scope: Scope, cause: Option<Cause>, out: &mut [u8]) -> Written {
    let m = wire::HaltEncoder::new(out)?.cause(cause.map_or(0, |cause| cause as u8));
    let m = match scope {
        Scope::All => m.scope(0),
        Scope::Session(session) => m.scope(1).number(session.into()),
        Scope::Client(client) => m.scope(2).number(client),
        Scope::Instrument(name) => m.scope(3).instrument_raw(name.field()),
        Scope::Account(name) => m.scope(4).account_raw(name.field()),
    };
    Ok(m.finish())
}

pub fn halt(m: wire::Halt) -> Result<Fact<'static>, Malformed> {
    let scope = match m.scope() {
        0 => Scope::All,
        1 => Scope::Session(m.number() as u8),
        2 => Scope::Client(m.number()),
        3 => Scope::Instrument(Name::from_field(*m.instrument_raw())),
        4 => Scope::Account(Account::from_field(m.account_raw().copied().unwrap_or_default())),
        _ => return Err(Malformed::Invalid("scope")),
    };
    let cause = (m.cause() != 0).then(|| Cause::from_code(m.cause()).unwrap_or(Cause::Killed));
    Ok(Fact::Halt(scope, cause))
}

pub fn act(m: wire::Act<'_>) -> Result<Fact<'_>, Malformed> {
    let (who, what) = (m.who().map_err(cut)?, m.what().map_err(cut)?);
    Ok(Fact::Act { who, what, kill: m.kill().unwrap_or(0) })
}

pub fn put_reference(name: Name, quote: ReferencePrice, out: &mut [u8]) -> Written {
    Ok(wire::ReferenceEncoder::new(out)?
        .instrument_raw(name.field())
        .price(quote.price.nanos())
        .base(quote.base.map(Price::nanos))
        .made(quote.made)
        .client(quote.client)
        .finish())
}

pub fn reference(m: wire::Reference) -> Fact<'static> {
    let (price, base) = (Price::from_nanos(m.price()), m.base().map(Price::from_nanos));
    let quote = ReferencePrice { price, base, made: m.made(), client: m.client() };
    Fact::Reference(Name::from_field(*m.instrument_raw()), quote)
}

pub fn put_holding(holder: PositionKey, position: i64, out: &mut [u8]) -> Written {
    Ok(wire::HoldingEncoder::new(out)?
        .client(holder.client)
        .account_raw(holder.account.field())
        .instrument_raw(holder.instrument.field())
        .position(position)
        .finish())
}

pub fn holding(m: wire::Holding) -> Fact<'static> {
    let account = Account::from_field(*m.account_raw());
    let instrument = Name::from_field(*m.instrument_raw());
    Fact::Holding(PositionKey { client: m.client(), account, instrument }, m.position())
}

pub fn put_leg_fill(holder: PositionKey, bought: i64, out: &mut [u8]) -> Written {
    Ok(wire::LegFillEncoder::new(out)?
        .client(holder.client)
        .account_raw(holder.account.field())
        .instrument_raw(holder.instrument.field())
        .bought(bought)
        .finish())
}

pub fn leg_fill(m: wire::LegFill) -> Fact<'static> {
    let account = Account::from_field(*m.account_raw());
    let instrument = Name::from_field(*m.instrument_raw());
    Fact::LegFill(PositionKey { client: m.client(), account, instrument }, m.bought())
}
