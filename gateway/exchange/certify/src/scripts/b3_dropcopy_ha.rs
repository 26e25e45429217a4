//! Scenario F of B3's drop copy certification, in which the main instance fails. Orders go by order
//! entry, and all else happens to the drop copy session.

use anyhow::{Context, Result, ensure};
use postern_api::{Kind, Order, OrderState};
use postern_node::admin::SessionCommand::{Logon, Logout};
use postern_sim::{Command, Fault};
use postern_venues::{Protocol, Settings};

use super::fix::orders::{REPEATED_TAGS, about, copied, enter, offered, report_on, told};
use super::fix::recovery::{is_repeat, next_expected, recover, resent_from, resent_reports};
use super::fix::{self, DROP_COPY, ORDER_ENTRY, count, session, tag};
use crate::script::{Case, Message, Run, Script};

const ORDERS: usize = 10;
const QUANTITY: u64 = 100;

const FIRST: Case = Case::new("F.1", "Ten orders are copied", opening).needing(fix::WITH_DROP_COPY);

pub const SCRIPT: Script = Script {
    name: "b3-dropcopy-ha",
    title: "B3 drop copy, high availability",
    protocol: Protocol::B3Fix,
    cycles: &[&[
        FIRST,
        FIRST
            .sequel("F.2", "No logon succeeds during the outage", outage)
            .restored_by(return_to_standby),
        FIRST.sequel("F.3", "The standby carries the numbers on", return_to_standby),
        FIRST.sequel("F.4", "Ten more orders are copied", orders),
        FIRST.sequel("F.5", "Drop copy logs out", logout),
        FIRST.sequel("F.6", "The exchange cancels ten orders meanwhile", cancels),
        FIRST.sequel("F.7", "The whole day is fetched again, and counts once", resend),
    ]],
    key_fields: fix::KEY_FIELDS,
    arrange: fix::arrange,
    normalize: fix::normalize,
};

fn opening(run: &mut Run) -> Result<()> {
    session::start(run)?;
    orders(run)
}

fn orders(run: &mut Run) -> Result<()> {
    run.then("Enter ten day orders to buy 100; each is acknowledged");
    let terms = run.buy(QUANTITY, 0)?;
    let reports = (0..ORDERS).map(|_| enter(run, terms)).collect::<Result<Vec<_>>>()?;
    run.then("Drop copy brings the ten reports, and the client is offered each once");
    reports.iter().try_for_each(|report| copied(run, report, Kind::Accepted))?;
    run.offered_no_more()
}

fn outage(run: &mut Run) -> Result<()> {
    run.then("The main instance fails, and the gateway notices");
    let length = run.on_session(DROP_COPY).outage();
    let what = format!("fail drop copy's main instance, with the standby up after {length:?}");
    run.exchange_must(&what, [run.fault(Fault::Outage { ms: length.as_millis().try_into()? })])?;
    session::is_lost(run)?;
    run.then("The gateway dials again in vain, and does not reset its numbers");
    run.logons_fail("Logon")?;
    session::numbers_go_on(run)
}

fn return_to_standby(run: &mut Run) -> Result<()> {
    run.then("Once the standby is up, it grants a Logon under the next number");
    run.on_session(DROP_COPY).allow_for_outage();
    session::log_on(run)?;
    session::numbers_go_on(run)?;
    run.then("A gap fill stands for the Logons that went unanswered");
    recover(run).map(drop)
}

fn logout(run: &mut Run) -> Result<()> {
    run.then("Send Logout; the exchange answers in kind, and the gateway stays out");
    run.on_session(DROP_COPY).operate(Logout)?;
    run.sent("Logout", |m| m.name == "Logout")?;
    run.received("Logout", |m| m.name == "Logout")?;
    run.session_becomes("logged-out")?;
    run.exchange_sees_logout()?;
    run.stays_silent()
}

/// The orders of F.4.
fn latest(run: &Run) -> Vec<Order> {
    run.client_orders().split_off(ORDERS)
}

fn cancels(run: &mut Run) -> Result<()> {
    run.then("The exchange cancels the last ten orders, which order entry reports");
    let orders = latest(run);
    let commands = orders.iter().map(|it| Command::Cancel { order: it.venue_id });
    run.exchange_must("cancel the last ten orders", commands)?;
    let is_cancel = |m: &Message| m[tag::EXEC_TYPE] == "4";
    for _ in &orders {
        let report = run.received("a cancel's report", is_cancel)?;
        ensure!(orders.iter().any(|it| Some(it.id) == report.order), "another order was cancelled");
        told(run, &report, Kind::Cancelled)?;
    }
    run.then("Drop copy is still logged out, so the client has no copies of them");
    run.on_session(DROP_COPY).session_becomes("logged-out")?;
    run.client_told_no_more()?;
    run.offered_no_more()
}

fn resend(run: &mut Run) -> Result<()> {
    run.then("Log on; the ten cancels are fetched, and offered to the client");
    run.on_session(DROP_COPY).operate(Logon)?;
    session::log_on(run)?;
    let fetched = recover(run)?;
    for order in latest(run) {
        offered(run, about(&fetched, &order)?.has(tag::EXEC_TYPE, "4")?, Kind::Cancelled)?;
    }
    fetch_everything(run)?;

    run.then("Cancel one more order; its copy is the only news, and no order has changed");
    let order = run.client_orders()[0].id;
    run.on_session(ORDER_ENTRY).cancel(order)?;
    let report = report_on(run, order)?;
    told(run, &report, Kind::Cancelled)?;
    copied(run, &report, Kind::Cancelled)?;
    for (place, order) in run.client_orders().iter().enumerate() {
        let rests = (1..ORDERS).contains(&place);
        let state = if rests { OrderState::Open } else { OrderState::Cancelled };
        run.is_listed(order.id, state, false)?;
    }
    run.client_told_no_more()?;
    run.offered_no_more()
}

fn fetch_everything(run: &mut Run) -> Result<()> {
    run.then("Send a ResendRequest for everything");
    let before = run.history().to_vec();
    let shown = run.resend(1, None)?;
    let last = shown["last"].as_u64().context("the operator was told no last number")?;
    let request = run.sent("ResendRequest", |m| m.name == "ResendRequest")?;
    let Settings::B3Fix(settings) = &run.session().settings else {
        unreachable!("the session has the script's protocol")
    };
    let chunk = u64::from(settings.resend_chunk.get());
    let end = if last <= chunk { 0 } else { chunk };
    request.has(tag::BEGIN_SEQ_NO, "1")?.has(tag::END_SEQ_NO, end.to_string())?;

    run.then(
        "Every report comes again, from the first number to the last that the operator is told",
    );
    let ends = |m: &Message| next_expected(std::slice::from_ref(m)).is_ok_and(|next| next > last);
    run.received("the last message again", |m| is_repeat(m) && ends(m))?;
    let again = &run.history()[before.len()..];
    let (known, came) = (next_expected(&before)? - 1, resent_from(1, again)? - 1);
    let is_whole = shown["first"] == 1 && (known..=came).contains(&last);
    ensure!(is_whole, "1 to {came} came again, of {known}, but the operator was told {shown}");
    let originals = before.iter().filter(|m| m.is_received() && m.name == "ExecutionReport");
    for original in originals {
        let number = count(original, tag::MSG_SEQ_NUM)?;
        let digits = number.to_string();
        let repeat = resent_reports(again).find(|m| m[tag::MSG_SEQ_NUM] == digits);
        let repeat = repeat.with_context(|| format!("report {number} is missing"))?;
        repeat.echoes(original, REPEATED_TAGS)?;
    }
    run.note(format!("the first number is 1, and the last is {last}"));
    Ok(())
}
