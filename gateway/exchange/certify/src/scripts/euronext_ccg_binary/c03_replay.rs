//! Cycle C03: the exchange replays its messages, and the client is told nothing twice.

use anyhow::{Result, ensure};

use super::guesses::LOGOUT;
use super::orders::{rest, resting, trades};
use super::session::{caught_up, ensure_repeats, granted, is_numbered, log_out};
use crate::script::{Case, Run};

pub const CASES: &[Case] = &[
    Case::new("C03.1", "Replay from the start of the day", |run| replay(run, None))
        .guessing(&[LOGOUT]),
    Case::new("C03.2", "Replay from a given number", |run| replay(run, Some(2)))
        .guessing(&[LOGOUT]),
];

/// Asks for the `latest` few messages, or else for all.
fn replay(run: &mut Run, latest: Option<usize>) -> Result<()> {
    let order = resting(run, 2)?;
    run.then("A part of the order trades");
    let instrument = trades(run, order, 1)?.order.terms.instrument;
    rest(run, 1)?;
    let day = run.history().iter().filter(|m| m.is_received() && is_numbered(m));
    let mut wanted: Vec<_> = day.cloned().collect();
    let last = wanted.len();
    let seen = latest.map_or(0, |count| last - count);
    wanted.drain(..seen);
    log_out(run)?;

    run.then("Log on with the number before the first message that is wanted");
    let told = run.resend(seen as u64 + 1, None)?;
    granted(run, seen as u64)?;
    run.then("Every message from there on comes again, as it was");
    for original in &wanted {
        let again = run.received("a message again", is_numbered)?;
        ensure_repeats(again.echoes(original, &["MsgSeqNum"])?, original)?;
    }
    caught_up(run)?;
    let is_whole = told["first"] == seen + 1 && told["last"] == last;
    ensure!(is_whole && told["messages"] == wanted.len(), "the operator was told {told}");

    rest(run, 1)?;
    run.client_told_no_more()?;
    run.position_is(instrument, 1)
}
