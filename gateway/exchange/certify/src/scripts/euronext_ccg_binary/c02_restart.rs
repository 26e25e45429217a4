//! Cycle C02: the day's first logon, and logons after either side has ended one.
//!
//! The guide repeats each logout to set the scene for a second restart. Here the second of each
//! follows a restart, and so shows that a resumed logon ends as cleanly as a first one.

use anyhow::{Result, ensure};
use postern_api::{OrderState, RequestId};

use super::guesses::LOGOUT;
use super::orders::{
    acknowledged, cancel, check_state, fill_at_exchange, filled, rest, resting, send,
};
use super::session::{
    LastSeqNums, caught_up, exchange_accepts_logon, exchange_ends_logon, log_on, log_out, start,
};
use crate::script::{Case, Run, Steps};

pub const CASES: &[Case] = &[
    Case::new("C02.1", "The day's first logon and order", start_of_day),
    with_logout("C02.2", "The member logs out", |run| ends(run, MEMBER, false)),
    with_logout("C02.3", "Restart after the member's logout", |run| restarts(run, MEMBER, false)),
    with_logout("C02.4", "The member logs out of a resumed logon", |run| ends(run, MEMBER, true)),
    with_logout("C02.5", "Restart after the member's logout, with a message waiting", |run| {
        restarts(run, MEMBER, true)
    }),
    with_logout("C02.6", "The exchange ends the logon", |run| ends(run, EXCHANGE, false)),
    with_logout("C02.7", "Restart after the exchange's logout", |run| {
        restarts(run, EXCHANGE, false)
    }),
    with_logout("C02.8", "The exchange ends a resumed logon", |run| ends(run, EXCHANGE, true)),
    with_logout("C02.9", "Restart after the exchange's logout, with a message waiting", |run| {
        restarts(run, EXCHANGE, true)
    }),
];

const fn with_logout(id: &'static str, title: &'static str, steps: Steps) -> Case {
    Case::new(id, title, steps).guessing(&[LOGOUT])
}

/// How one side ends a logon, what shows that it is over, and how the next one comes about.
#[derive(Clone, Copy)]
struct LogoutBy {
    leave: fn(&mut Run) -> Result<()>,
    afterwards: fn(&mut Run) -> Result<()>,
    come_back: fn(&mut Run) -> Result<()>,
}

const MEMBER: LogoutBy =
    LogoutBy { leave: log_out, afterwards: stays_logged_out, come_back: log_on };
const EXCHANGE: LogoutBy =
    LogoutBy { leave: exchange_ends_logon, afterwards: returns, come_back: exchange_accepts_logon };

fn start_of_day(run: &mut Run) -> Result<()> {
    run.exchange_must("begin a new day for this SLE", None)?;
    start(run)?.has("LastMsgSeqNum", 0)?;
    let opening = LastSeqNums::of(run)?.last_in;
    ensure!(opening > 0, "the exchange sent nothing to begin the day");
    run.note(format!("the day began with the messages 1 to {opening}"));
    run.then("The first order is number 1; it is acknowledged, and the client knows");
    let (order, request) = send(run, run.buy(1, 0)?)?;
    request.has("MsgSeqNum", 1)?;
    acknowledged(run, order).map(drop)
}

fn ends(run: &mut Run, side: LogoutBy, resumed: bool) -> Result<()> {
    start(run)?;
    if resumed {
        (side.leave)(run)?;
        (side.come_back)(run)?;
        caught_up(run)?;
    }
    let order = rest(run, 1)?;
    cancel(run, order)?;
    (side.leave)(run)?;
    (side.afterwards)(run)?;
    run.client_told_no_more()
}

fn stays_logged_out(run: &mut Run) -> Result<()> {
    run.then("The gateway stays out");
    run.stays_silent()?;
    run.session_becomes("logged-out")
}

/// The next logon shows that the close lost nothing, and leaves the exchange as it was found.
fn returns(run: &mut Run) -> Result<()> {
    exchange_accepts_logon(run)?;
    caught_up(run).map(drop)
}

/// The exchange's message is a fill, which it makes before the new logon if it is to be `waiting`.
fn restarts(run: &mut Run, side: LogoutBy, waiting: bool) -> Result<()> {
    let order = resting(run, 2)?;
    (side.leave)(run)?;
    if waiting {
        run.then("Meanwhile, a part of the order trades");
        fill_at_exchange(run, order, 1)?;
        (side.come_back)(run)?;
        run.then("The fill comes under the next number, and the client has it");
    } else {
        (side.come_back)(run)?;
        caught_up(run)?;
        run.then("A part of the order trades; the fill has the next number, and the client has it");
        fill_at_exchange(run, order, 1)?;
    }
    half_filled(run, order)?;
    rest(run, 1)?;
    run.client_told_no_more()
}

fn half_filled(run: &mut Run, order: RequestId) -> Result<()> {
    let (_, report) = filled(run, order)?;
    check_state(&report, OrderState::Open, 1, 1)?;
    run.position_is(report.order.terms.instrument, 1)
}
