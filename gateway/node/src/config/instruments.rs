//! The `[[instrument]]`s: what each venue calls them, and their limits.

use std::collections::HashSet;

use postern_api::Price;
use postern_engine::{Instrument, SessionConfig};
use postern_venues::{Field, Listing, Protocol, Settings};
use toml::Spanned;

use super::file;
use super::rules::limits;
use super::wrong::{Wrong, require, wrong};

/// Checks the instruments, and gives each session the names of its own.
pub fn instruments(
    tables: &[file::Instrument],
    sessions: &mut [SessionConfig],
) -> Result<Vec<Instrument>, Wrong> {
    let (mut names, mut ids) = (HashSet::new(), HashSet::new());
    let instrument = |it: &file::Instrument| {
        let name = *it.name.get_ref();
        let session = sessions.iter().position(|session| session.name == *it.session.get_ref());
        let session = session.ok_or_else(|| {
            wrong(&it.session, format_args!("no session is named {:?}", it.session.get_ref()))
        })?;
        require(names.insert(name), &it.name, "two instruments have this name")?;
        let trades = sessions[session].settings.drop_copy_of().is_none();
        require(trades, &it.session, "that session is a drop copy, and takes no orders")?;
        let security_id = list(it, &mut sessions[session].settings)?;
        if let Some(id) = &it.security_id {
            let fresh = ids.insert((session, security_id));
            require(fresh, id, "two instruments of the session have this id")?;
        }
        priced(it, session, security_id)
    };
    tables.iter().map(instrument).collect()
}

fn priced(it: &file::Instrument, session: usize, security_id: i32) -> Result<Instrument, Wrong> {
    let (tick, max_distance) = (*it.tick.get_ref(), *it.max_distance.get_ref());
    require(tick.nanos() > 0, &it.tick, "tick must be above zero")?;
    require(max_distance.nanos() >= 0, &it.max_distance, "max_distance cannot be negative")?;
    let mut multiplier = Price::from_nanos(Price::SCALE);
    if let Some(stated) = &it.multiplier {
        multiplier = *stated.get_ref();
        require(multiplier.nanos() > 0, stated, "multiplier must be above zero")?;
    }
    let counts = [Some(it.max_qty), it.max_open_orders, it.max_long, it.max_short];
    let instrument = Instrument {
        name: *it.name.get_ref(),
        reference_price: it.reference_price.as_ref().map(|price| *price.get_ref()),
        limits: limits(counts, Some(&it.max_value), it.max_gross)?,
        session,
        security_id,
        tick,
        multiplier,
        max_distance,
    };
    if let Some(price) = &it.reference_price {
        let sane = instrument.worth(*price.get_ref()).is_some();
        require(
            sane,
            price,
            "times the multiplier, this is more than 18 billion for one contract",
        )?;
    }
    Ok(instrument)
}

/// Enters an instrument in its session's list, if that keeps one, and returns its number.
fn list(it: &file::Instrument, settings: &mut Settings) -> Result<i32, Wrong> {
    check_keys(it, settings.protocol())?;
    let Some(listings) = settings.listings_mut() else {
        return Ok(it.security_id.as_ref().map_or(0, |id| *id.get_ref()));
    };
    fn field<const N: usize>(key: &Option<Spanned<Field<N>>>) -> Field<N> {
        key.as_ref().map(|value| *value.get_ref()).unwrap_or_default()
    }
    let listing = Listing {
        symbol: field(&it.symbol),
        market: field(&it.market),
        currency: field(&it.currency),
        member: field(&it.member),
    };
    match listings.insert(listing.id(), listing) {
        None => Ok(listing.id()),
        Some(other) if other == listing => {
            Err(wrong(&it.name, "two instruments of the session are the same to the venue"))
        }
        Some(Listing { symbol, .. }) => Err(wrong(
            &it.name,
            format_args!(
                "its symbol hashes as {symbol} does; trade one of them on another session"
            ),
        )),
    }
}

/// Each protocol has its own keys for an instrument's name.
fn check_keys(it: &file::Instrument, protocol: Protocol) -> Result<(), Wrong> {
    let (required, optional): (&[&str], &[&str]) = match protocol {
        Protocol::Ilink3 => (&["security_id"], &[]),
        Protocol::Twime => (&["symbol", "market"], &[]),
        Protocol::CcgBinary => (&["symbol", "market", "currency"], &["member"]),
        Protocol::CcgConnect | Protocol::B3Fix => (&["symbol"], &[]),
    };
    let keys = [
        ("security_id", it.security_id.as_ref().map(Spanned::span)),
        ("symbol", it.symbol.as_ref().map(Spanned::span)),
        ("market", it.market.as_ref().map(Spanned::span)),
        ("currency", it.currency.as_ref().map(Spanned::span)),
        ("member", it.member.as_ref().map(Spanned::span)),
    ];
    if let Some(symbol) = it.symbol.as_ref().filter(|_| !protocol.is_fix()) {
        let fits = symbol.get_ref().bytes().len() <= 12;
        require(fits, symbol, "this field takes 1 to 12 printable ASCII characters")?;
    }
    let rule = format!("{protocol} names an instrument by {}", required.join(", "));
    keys.into_iter().try_for_each(|(key, span)| match span {
        None if required.contains(&key) => {
            Err(wrong(&it.name, format_args!("missing field `{key}`: {rule}")))
        }
        Some(span) if !required.contains(&key) && !optional.contains(&key) => {
            Err(Wrong(span.start, format!("`{key}` has no use here: {rule}")))
        }
        _ => Ok(()),
    })
}
