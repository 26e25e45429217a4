//! Section 1: the CCG itself fails.

use anyhow::Result;
use postern_api::{Kind, OrderState};
use postern_sim::Command;

use super::guesses::{CANCEL_ON_DISCONNECT_TAG, RESEND, SESSION};
use super::{book, settings};
use crate::script::{Case, Run};
use crate::scripts::fix::orders::{about, told};
use crate::scripts::fix::recovery::recover;
use crate::scripts::fix::{FOR_ORDERS, session, tag};

const SERVER: &str = "the CCG";

const FIRST: Case = Case::new("1.1", "The Logon asks for cancel on disconnect", opening)
    .with_settings("ccg-connect.cancel_on_disconnect = true")
    .guessing(&[SESSION, CANCEL_ON_DISCONNECT_TAG])
    .needing(FOR_ORDERS);

const FAILED: Case = FIRST.restored_by(restore);
const WITH_RESEND: &[&str] = &[SESSION, CANCEL_ON_DISCONNECT_TAG, RESEND];

pub const CASES: &[Case] = &[
    FIRST,
    FAILED.sequel("1.2", "The loss of the CCG is noticed", failure),
    FAILED.sequel("1.3", "The client hears that a day order is being cancelled", day_order),
    FAILED.sequel("1.4", "A GTC order is shown as open", gtc_order),
    FIRST.sequel("1.5", "The gateway finds the CCG again", restart).restored_by(missed),
    FIRST.sequel("1.6", "The missed reports are fetched", missed).guessing(WITH_RESEND),
];

fn opening(run: &mut Run) -> Result<()> {
    let logon = session::start(run)?;
    let tag = settings(run).cancel_on_disconnect_tag.to_string();
    logon.has(&tag, "Y")?;
    run.note(format!("the Logon asks for cancel on disconnect, with {tag}=Y"));
    book::build(run, 1).map(drop)
}

fn failure(run: &mut Run) -> Result<()> {
    run.then("The CCG fails; the status shows that, at this time");
    session::fail(run, SERVER)
}

fn day_order(run: &mut Run) -> Result<()> {
    run.then("The client is told that a cancel on disconnect is pending, and the operator sees it");
    let [day, _] = book::orders(run, 0);
    book::is_cancelling(run, &day)?;
    run.is_listed(day.id, OrderState::Open, true)?;
    run.exchange_has(&day, OrderState::Cancelled)?;
    run.client_told_no_more()
}

fn gtc_order(run: &mut Run) -> Result<()> {
    run.then("The GTC order stays open");
    let [_, gtc] = book::orders(run, 0);
    book::rests(run, &gtc)?;
    run.exchange_has(&gtc, OrderState::Open)
}

fn restart(run: &mut Run) -> Result<()> {
    run.then("One lot of the GTC order trades while the gateway is away");
    let order = book::orders(run, 0)[1].venue_id;
    let what = format!("trade one lot of order {order}");
    run.exchange_must(&what, [Command::Fill { order, qty: Some(1) }])?;
    run.then("The gateway keeps dialling, and logs on under its next number, at this time");
    session::restart(run, SERVER)
}

fn missed(run: &mut Run) -> Result<()> {
    run.then("Fetch what was missed; the client has the fill");
    let ([day, gtc], fetched) = (book::orders(run, 0), recover(run)?);
    told(run, about(&fetched, &gtc)?.has(tag::LAST_QTY, "1")?, Kind::Fill)?;
    run.then("The exchange confirms that the day order is gone, and the GTC order rests");
    book::is_removed(run, &day)?;
    book::rests(run, &gtc)?;
    run.client_told_no_more()
}

fn restore(run: &mut Run) -> Result<()> {
    restart(run)?;
    missed(run)
}
