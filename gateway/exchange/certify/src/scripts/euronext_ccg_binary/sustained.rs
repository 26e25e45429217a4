//! A failover in the middle of a sustained flow of orders, and what becomes of each order.
//!
//! The orders are IOC at a price that does not trade, so that none rests, however many there are.

use anyhow::{Context, Result, bail, ensure};
use postern_api::{Cause, Kind, RequestId, TimeInForce};
use postern_sim::{Fault, When};

use super::session::{LastSeqNums, UNAVAILABLE, ensure_repeats, resumed_with_gap};
use crate::script::{Message, Run};

/// How many orders must be seen before the failover, in flight, during it and after it.
const ORDERS: usize = 3;

/// What the gateway is to do with an order that the exchange never had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Policy {
    Report,
    Resend,
}

/// A failover that the gateway has come through.
pub struct Failover {
    /// The exchange's Logon after it.
    pub grant: Message,
    /// The orders that had left, and that the exchange never had.
    pub gap: Vec<Message>,
}

/// Starts the flow, has the exchange do `what`, and follows the next logon.
pub fn fail_over(run: &mut Run, what: &str) -> Result<Failover> {
    run.then("Send orders in a sustained flow; they are acknowledged");
    let since = run.history().len();
    run.start_flow(run.buy(1, 0)?.with_tif(TimeInForce::Ioc))?;
    run.flow_is_accepted(ORDERS)?;

    run.then("The exchange fails over, while the client goes on sending");
    match run.is_simulated() {
        true => simulate(run)?,
        false => run.exchange_must(what, None)?,
    }

    run.then("The gateway logs on by itself; each Logon gives the last number received");
    let (grant, last_out) = resumed_with_gap(run)?;
    let had = grant.number("LastMsgSeqNum")?;
    let sent = run.history()[since..].iter().filter(|m| m.name == "NewOrder");
    let (arrived, gap): (Vec<_>, Vec<_>) =
        sent.cloned().partition(|m| m["MsgSeqNum"].as_u64() <= Some(had));
    ensure!(had <= last_out, "the exchange claims message {had}, and the last was {last_out}");
    let is_answered =
        |order: &Message| run.history().iter().any(|m| m.is_received() && m.order == order.order);
    let forgotten = gap.iter().find(|order| is_answered(order)).map(|it| &it["MsgSeqNum"]);
    if let Some(number) = forgotten {
        bail!("the exchange claims only message {had}, but has answered {number}");
    }
    let unanswered = arrived.iter().filter(|order| !is_answered(order)).count();
    run.note(format!("orders in flight: {unanswered} arrived unanswered, and {} lost", gap.len()));
    Ok(Failover { grant, gap })
}

/// The simulator lets orders pile up, takes the first as it fails, and loses the rest. Its backup
/// is unavailable until the client has sent some more.
fn simulate(run: &mut Run) -> Result<()> {
    run.exchange_must("fall behind with the orders", [run.fault(Fault::HaltReading(true))])?;
    run.flow_is_sent(ORDERS)?;
    let faults = [
        Fault::RejectLogons { code: UNAVAILABLE, count: u32::MAX },
        Fault::FailOver(When::AfterNextOrder),
        Fault::HaltReading(false),
    ];
    run.exchange_must("take one more order, and fail over", faults.map(|it| run.fault(it)))?;
    run.session_fails(&["down", "connecting"])?;
    run.flow_is_answered(ORDERS)?;
    run.exchange_must("have its backup accept logons", [run.fault(Fault::Heal)])
}

/// Lets the flow go on after the `failover`, ends it, and accounts for each of its orders.
pub fn account(run: &mut Run, failover: &Failover, policy: Policy) -> Result<()> {
    run.then("The flow goes on, numbered from the exchange's Logon, and is acknowledged again");
    run.flow_is_accepted(ORDERS)?;
    let orders = run.stop_flow()?;
    let accepted = |order: &&RequestId| run.client_has(**order).is_ok_and(|it| it.venue_id != 0);
    let last = *orders.iter().rfind(accepted).context("no order was accepted")?;
    run.received("the end of the last order", |m| m.order == Some(last) && m.name != "Ack")?;
    LastSeqNums::of(run)?;

    run.then(match policy {
        Policy::Report => "Each lost order is reported as not sent; no order is sent twice",
        Policy::Resend => "Each lost order is sent again as it was; no other is sent twice",
    });
    let mut held_back = 0;
    for &order in &orders {
        let is_lost = failover.gap.iter().any(|m| m.order == Some(order));
        held_back += usize::from(!account_for(run, order, is_lost.then_some(policy))?);
    }
    let (all, lost) = (orders.len(), failover.gap.len());
    run.note(format!("of {all} orders, {lost} were lost and {held_back} refused while logged off"));
    run.client_told_no_more()
}

/// Holds the wire against what the client was told of one order, and says whether it ever left.
/// `lost` is the policy for it, if the failover lost it.
fn account_for(run: &mut Run, order: RequestId, lost: Option<Policy>) -> Result<bool> {
    let reports = run.client_told(order, 1)?;
    let about = |name: &str| -> Vec<&Message> {
        run.history().iter().filter(|m| m.order == Some(order) && m.name == name).collect()
    };
    let (sent, acks) = (about("NewOrder"), about("Ack"));
    let times = if lost == Some(Policy::Resend) { 2 } else { sent.len().min(1) };
    ensure!(sent.len() == times, "an order was sent {} times, and not {times}", sent.len());
    if let [first, again] = sent[..] {
        ensure_repeats(again.echoes(first, &["MsgSeqNum"])?, first)?;
    }

    let kinds: Vec<_> = reports.iter().map(|it| it.kind).collect();
    if sent.is_empty() || lost == Some(Policy::Report) {
        let is_not_sent = reports[0].reason.as_ref().is_some_and(|it| it.cause == Cause::NotSent);
        ensure!(kinds == [Kind::Rejected], "of an order that never arrived, it is told {kinds:?}");
        ensure!(sent.is_empty() || is_not_sent, "the client's reason is {:?}", reports[0].reason);
    } else {
        let ack = acks.first().context("an order that arrived has no Ack")?;
        let is_whole = kinds == [Kind::Accepted, Kind::Expired];
        ensure!(is_whole, "of an order that arrived, the client is told {kinds:?}");
        ack.has("OrderID", reports[0].order.venue_id).context("the client's id differs")?;
    }
    Ok(!sent.is_empty())
}
