//! The facts about instruments, which share one message.

use postern_api::session::{Contract, SessionId};
use postern_api::{Name, Price};

use super::Written;
use crate::{Fact, wire};

const DESCRIBED: u8 = 1;
const FORGOTTEN: u8 = 2;
const LEG: u8 = 3;

pub fn put_available(session: SessionId, id: i32, available: bool, out: &mut [u8]) -> Written {
    let m = wire::AvailableEncoder::new(out)?.session(session).security_id(id);
    Ok(m.available(available.into()).contract(0).finish())
}

pub fn put(session: SessionId, id: i32, contract: Option<Contract>, out: &mut [u8]) -> Written {
    let m = wire::AvailableEncoder::new(out)?.session(session).security_id(id).available(1);
    let Some(it) = contract else { return Ok(m.contract(FORGOTTEN).finish()) };
    Ok(m.contract(DESCRIBED)
        .instrument_raw(it.name.field())
        .symbol_raw(&it.symbol)
        .market_raw(&it.market)
        .currency_raw(&it.currency)
        .member_raw(&it.member)
        .segment(it.segment.map(u16::from))
        .display_factor(it.display_factor.nanos())
        .finish())
}

pub fn put_leg(session: SessionId, id: i32, leg: Name, ratio: i32, out: &mut [u8]) -> Written {
    let m = wire::AvailableEncoder::new(out)?.session(session).security_id(id).available(1);
    Ok(m.contract(LEG).instrument_raw(leg.field()).ratio(ratio).finish())
}

pub fn read(m: wire::Available) -> Fact<'static> {
    let (session, id) = (m.session(), m.security_id());
    match m.contract() {
        Some(DESCRIBED) => Fact::Contract(session, id, contract(m)),
        Some(LEG) => {
            let leg = m.instrument_raw().copied().map(Name::from_field).unwrap_or_default();
            Fact::Leg(session, id, leg, m.ratio().unwrap_or(0))
        }
        Some(FORGOTTEN) => Fact::Contract(session, id, None),
        _ => Fact::Available(session, id, m.available() != 0),
    }
}

fn contract(m: wire::Available) -> Option<Contract> {
    Some(Contract {
        name: Name::from_field(*m.instrument_raw()?),
        symbol: *m.symbol_raw()?,
        market: *m.market_raw()?,
        currency: *m.currency_raw()?,
        member: *m.member_raw()?,
        segment: m.segment().and_then(|segment| segment.try_into().ok()),
        display_factor: Price::from_nanos(m.display_factor()?),
    })
}
