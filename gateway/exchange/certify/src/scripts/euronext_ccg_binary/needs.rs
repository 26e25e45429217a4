//! The sessions and instruments that some units need, and how the simulator comes by them.

use postern_rig::{Setup, Venue, free_port};
use postern_venues::Settings;

use crate::script::Need;
use crate::scripts::instruments::{add_instrument, list_first};
use crate::session_info::{Instrument, SessionInfo};

pub const TWO_SLES: Need = Need {
    what: "beside another, with an SLE id of its own",
    sessions: &[|_, _| true, is_another_sle],
    arrange: add_session,
};

pub const TWO_SECURITIES: Need = Need {
    what: "with two symbols",
    sessions: &[|it, _| one_for_each(it, symbol).len() > 1],
    arrange: add_market,
};

pub const TWO_MARKETS: Need = Need {
    what: "with instruments on two markets",
    sessions: &[|it, _| one_for_each(it, market).len() > 1],
    arrange: add_market,
};

pub const TWO_MEMBERS: Need = Need {
    what: "with instruments for two members",
    sessions: &[|it, _| one_for_each(it, member).len() > 1],
    arrange: |setup| trade_for_second_member(&mut setup.venue),
};

pub const AN_SLE_FOR_EACH_MEMBER: Need = Need {
    what: "beside another, whose first instrument is for a different member",
    sessions: &[
        |it, _| first_member(it).is_some(),
        |it, chosen| {
            is_another_sle(it, chosen)
                && first_member(it).is_some_and(|own| Some(own) != first_member(chosen[0]))
        },
    ],
    arrange: |setup| {
        add_session(setup);
        trade_for_second_member(&mut setup.others[0]);
    },
};

/// An exchange has its one way to end an IOC order. The simulator has a session for each.
pub const BOTH_REMAINDERS: Need = Need {
    arrange: |setup| {
        add_session(setup);
        setup.others[0].sim_session_toml += "ioc_remainder = 'reject'\n";
    },
    ..Need::ANY_SESSION
};

/// What tells some of a session's instruments from others.
pub type Attribute = fn(&SessionInfo, &Instrument) -> String;

pub fn symbol(_: &SessionInfo, instrument: &Instrument) -> String {
    instrument.listing.symbol.to_string()
}

pub fn market(_: &SessionInfo, instrument: &Instrument) -> String {
    instrument.listing.market.to_string()
}

pub fn member(session: &SessionInfo, instrument: &Instrument) -> String {
    match (instrument.listing.member.to_string(), &session.settings) {
        (own, Settings::CcgBinary(settings)) if own.is_empty() => settings.member.to_string(),
        (own, _) => own,
    }
}

/// The session's first instrument with each value of an attribute.
pub fn one_for_each(session: &SessionInfo, of: Attribute) -> Vec<Instrument> {
    let mut seen = std::collections::HashSet::new();
    session.instruments.iter().filter(|it| seen.insert(of(session, it))).copied().collect()
}

fn first_member(session: &SessionInfo) -> Option<String> {
    session.instruments.first().map(|it| member(session, it))
}

fn is_another_sle(session: &SessionInfo, chosen: &[&SessionInfo]) -> bool {
    let (ours, theirs) = (&session.settings, &chosen[0].settings);
    ours.protocol() == theirs.protocol() && ours.login() != theirs.login()
}

/// The gateway reconnects at once, and the exchange sends no heartbeat that was not asked for.
pub fn shorten_timers(venue: &mut Venue) {
    venue.session_toml += "reconnect_ms = 10\n";
    venue.sim_session_toml += "heartbeat_ms = 60000\n";
}

fn add_session(setup: &mut Setup) {
    let listen = vec![free_port().expect("the first session found ports")];
    let endpoints = listen.iter().map(ToString::to_string).collect();
    let (name, instrument) = ("second-sle".into(), "OTHER".into());
    setup.others.push(Venue { name, instrument, listen, endpoints, ..setup.venue.clone() });
}

fn add_market(setup: &mut Setup) {
    let listing = "symbol = 'ABROAD'\nmarket = 'XAMS'\ncurrency = 'USD'";
    add_instrument(&mut setup.venue, "ABROAD", listing);
}

/// The same security again, under another name. The simulator's SLE must have the member `SECOND`.
fn trade_for_second_member(venue: &mut Venue) {
    let symbol = &venue.instrument;
    let listing =
        format!("symbol = '{symbol}'\nmarket = 'XPAR'\ncurrency = 'EUR'\nmember = 'SECOND'");
    list_first(venue, "FOR-SECOND", &listing);
}
