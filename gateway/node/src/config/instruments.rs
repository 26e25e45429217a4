//! The `[[instrument]]`s: what each venue calls them, and their limits.

use std::collections::HashSet;

use postern_api::Price;
use postern_engine::{Instrument, SessionConfig};
use postern_venues::ilink3::Gateway;
use postern_venues::{DisplayFactor, Field, Listing, Protocol, Settings};
use toml::Spanned;

use super::file;
use super::invalid::{InvalidValue, Result, require, wrong};
use super::legs::Outrights;
use super::rules::limits;

/// Checks the instruments, and gives each session the names of its own.
pub fn instruments(
    tables: &[file::Instrument],
    sessions: &mut [SessionConfig],
) -> Result<Vec<Instrument>> {
    let (mut names, mut ids) = (HashSet::new(), HashSet::new());
    let instrument = |it: &file::Instrument| {
        let name = *it.name.get_ref();
        let session = sessions.iter().position(|session| session.name == *it.session.get_ref());
        let session = session.ok_or_else(|| {
            wrong(&it.session, format_args!("no session is named {:?}", it.session.get_ref()))
        })?;
        require(names.insert(name), &it.name, "two instruments have this name")?;
        let settings = &mut sessions[session].settings;
        let trades = settings.drop_copy_of().is_none();
        require(trades, &it.session, "that session is a drop copy, and takes no orders")?;
        let trades = !settings.ilink3().is_some_and(|it| it.is_service());
        require(trades, &it.session, "that session is the service gateway's, and takes no orders")?;
        let security_id = list(it, settings)?;
        if let Some(id) = &it.security_id {
            let fresh = ids.insert((session, security_id));
            require(fresh, id, "two instruments of the session have this id")?;
        }
        priced(it, session, security_id)
    };
    let mut instruments: Vec<_> = tables.iter().map(instrument).collect::<Result<_, _>>()?;
    let outrights = Outrights::new(&instruments);
    let legs = tables.iter().zip(&instruments).map(|(table, spread)| {
        let Some(stated) = &table.legs else { return Ok(Box::default()) };
        outrights.of(spread).map_err(|cause| wrong(stated, format_args!("legs: {cause}")))
    });
    let legs: Vec<_> = legs.collect::<Result<_, _>>()?;
    instruments.iter_mut().zip(legs).for_each(|(instrument, legs)| instrument.legs = legs);
    Ok(instruments)
}

fn priced(it: &file::Instrument, session: usize, security_id: i32) -> Result<Instrument> {
    let (tick, max_distance) = (it.tick.get_ref().0, *it.max_distance.get_ref());
    require(tick.nanos() > 0, &it.tick, "tick must be above zero")?;
    require(max_distance.nanos() >= 0, &it.max_distance, "max_distance cannot be negative")?;
    let mut multiplier = Price::from_nanos(Price::SCALE);
    if let Some(stated) = &it.multiplier {
        multiplier = *stated.get_ref();
        require(multiplier.nanos() > 0, stated, "multiplier must be above zero")?;
    }
    if let Some(most) = &it.max_reference_move {
        require(most.get_ref().nanos() >= 0, most, "max_reference_move cannot be negative")?;
    }
    let counts = [Some(it.max_qty), it.max_open_orders, it.max_long, it.max_short];
    let instrument = Instrument {
        name: *it.name.get_ref(),
        reference_price: it.reference_price.as_ref().map(|price| *price.get_ref()),
        limits: limits(counts, Some(&it.max_value), it.max_gross)?,
        session,
        security_id,
        tick,
        tick_table: it.tick_table.clone().unwrap_or_default().0,
        legs: it.legs.as_ref().map(|legs| legs.get_ref().0.clone()).unwrap_or_default(),
        multiplier,
        max_distance,
        max_reference_move: it.max_reference_move.as_ref().map(|most| *most.get_ref()),
    };
    if let Some(price) = &it.reference_price {
        let cause = "times the multiplier, this is more than 18 billion for one contract";
        require(instrument.worth(*price.get_ref()).is_some(), price, cause)?;
    }
    Ok(instrument)
}

/// Enters an instrument in its session's list, and returns its number.
fn list(it: &file::Instrument, settings: &mut Settings) -> Result<i32> {
    check_keys(it, settings.protocol())?;
    if let Some(id) = &it.security_id {
        let (segment, display_factor) = (segment(it, settings)?, display_factor(it)?);
        let listing = Listing { segment, display_factor, ..Listing::default() };
        settings.listings_mut().insert(*id.get_ref(), listing);
        return Ok(*id.get_ref());
    }
    fn field<const N: usize>(key: &Option<Spanned<Field<N>>>) -> Field<N> {
        key.as_ref().map(|value| *value.get_ref()).unwrap_or_default()
    }
    let listing = Listing {
        symbol: field(&it.symbol),
        market: field(&it.market),
        currency: field(&it.currency),
        member: field(&it.member),
        ..Listing::default()
    };
    if let Some(other) = settings.listings_mut().insert(listing.id(), listing) {
        let cause = "two instruments of the session are the same to the venue";
        require(other != listing, &it.name, cause)?;
        let advice = "trade one of them on another session";
        return Err(wrong(
            &it.name,
            format!("its symbol hashes as {} does; {advice}", other.symbol),
        ));
    }
    Ok(listing.id())
}

/// An instrument's market segment, which must be the one that its session's MSGW serves.
fn segment(it: &file::Instrument, settings: &Settings) -> Result<Option<u8>> {
    let Some((stated, session)) = it.market_segment.as_ref().zip(settings.ilink3()) else {
        return Ok(None);
    };
    let segment = *stated.get_ref();
    let is_msgw = session.gateway == Some(Gateway::Msgw);
    let others = || is_msgw.then(|| session.listings.values().find_map(|it| it.segment))?;
    let served = session.market_segment.or_else(others).unwrap_or(segment);
    let cause =
        format_args!("it is in market segment {segment}, and its session's MSGW serves {served}");
    require(served == segment, stated, cause).map(|()| Some(segment))
}

fn display_factor(it: &file::Instrument) -> Result<DisplayFactor> {
    let Some(stated) = &it.display_factor else { return Ok(DisplayFactor::ONE) };
    let factor = DisplayFactor::new(*stated.get_ref());
    let factor = factor.ok_or_else(|| wrong(stated, "display_factor must be above zero"))?;
    let cause = "the tick divided by display_factor does not fit the venue's price field";
    require(factor.to_wire(it.tick.get_ref().0).is_some(), stated, cause)?;
    Ok(factor)
}

/// Each protocol has its own keys for an instrument's name.
fn check_keys(it: &file::Instrument, protocol: Protocol) -> Result<()> {
    let profile = protocol.profile();
    let (required, optional) = (profile.instrument_keys, profile.optional_instrument_keys);
    // The other protocols carry quoted prices, so a factor of one suits them all.
    let factor = it.display_factor.as_ref().filter(|it| it.get_ref().nanos() != Price::SCALE);
    let keys = [
        ("security_id", it.security_id.as_ref().map(Spanned::span)),
        ("symbol", it.symbol.as_ref().map(Spanned::span)),
        ("market", it.market.as_ref().map(Spanned::span)),
        ("currency", it.currency.as_ref().map(Spanned::span)),
        ("member", it.member.as_ref().map(Spanned::span)),
        ("market_segment", it.market_segment.as_ref().map(Spanned::span)),
        ("display_factor", factor.map(Spanned::span)),
    ];
    if let Some(symbol) = &it.symbol {
        let (length, most) = (symbol.get_ref().bytes().len(), profile.symbol_max);
        let rule = format_args!("this field takes 1 to {most} printable ASCII characters");
        require(length <= most, symbol, rule)?;
    }
    let rule = format!("{protocol} names an instrument by {}", required.join(", "));
    keys.into_iter().try_for_each(|(key, span)| match span {
        None if required.contains(&key) => {
            Err(wrong(&it.name, format_args!("missing field `{key}`: {rule}")))
        }
        Some(span) if !required.contains(&key) && !optional.contains(&key) => {
            Err(InvalidValue(span.start, format!("`{key}` has no use here: {rule}")))
        }
        _ => Ok(()),
    })
}
