//! CME's two tests of a failover from the primary gateway to the backup, each with registered and
//! with on-demand party details.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use postern_api::{Kind, RequestId, TimeInForce};
use postern_node::admin::SessionCommand::{Logon, Logout};
use postern_sim::{Command, Fault, Phase, When};
use postern_venues::Protocol;
use serde_json::Value;

use crate::script::{Case, Message, Need, Run, Script};

pub const SCRIPT: Script = Script {
    name: "cme-ilink3-failover",
    title: "CME iLink 3: failover from the primary gateway to the backup",
    protocol: Protocol::Ilink3,
    cycles: &[&[
        Case::new(
            "binding.registered",
            "Binding without initialization; registered party details",
            |run| binding(run, Parties::Registered),
        )
        .with_settings("ilink3.after_failover = 'establish'")
        .needing(REGISTERED),
        Case::new(
            "binding.on-demand",
            "Binding without initialization; party details on demand",
            |run| binding(run, Parties::OnDemand),
        )
        .with_settings("ilink3.after_failover = 'establish'")
        .needing(ON_DEMAND),
        Case::new(
            "initialization.registered",
            "Initialization and binding; registered party details",
            |run| initialization(run, Parties::Registered),
        )
        .with_settings("ilink3.after_failover = 'negotiate'")
        .needing(REGISTERED),
        Case::new(
            "initialization.on-demand",
            "Initialization and binding; party details on demand",
            |run| initialization(run, Parties::OnDemand),
        )
        .with_settings("ilink3.after_failover = 'negotiate'")
        .needing(ON_DEMAND),
    ]],
    key_fields: &[
        "UUID",
        "LastUUID",
        "PreviousUUID",
        "PreviousSeqNo",
        "SeqNum",
        "NextSeqNo",
        "FromSeqNo",
        "MsgCount",
        "PartyDetailsListReqID",
        "OrderID",
        "TimeInForce",
        "PossRetransFlag",
        "ErrorCodes",
        "Reason",
        "Text",
    ],
    arrange: |setup| {
        setup.venue.session_toml += "keep_alive_ms = 1000\n";
        setup.venue.sim_session_toml += "min_keep_alive_ms = 1000\n";
    },
    normalize: |_| {},
};

const REGISTERED: Need = Need {
    what: "with parties = { id }",
    sessions: &[|it, _| it.settings.ilink3().is_some_and(|it| !it.are_parties_on_demand())],
    arrange: |setup| setup.venue.protocol_toml = "parties = { id = 1001 }".into(),
};

const ON_DEMAND: Need = Need {
    what: "with parties = { firm, account, operator }",
    sessions: &[|it, _| it.settings.ilink3().is_some_and(|it| it.are_parties_on_demand())],
    arrange: |setup| {
        setup.venue.protocol_toml =
            "parties = { firm = '007', account = 'A1', operator = 'DEMO' }".into();
    },
};

/// After the failover, the gateway carries on under the same UUID.
fn binding(run: &mut Run, parties: Parties) -> Result<()> {
    // The test opens with Establish, so there must be a UUID from an earlier logon.
    run.exchange_must("accept a logon ahead of the test", None)?;
    run.start_gateway()?;
    run.session_becomes("ready")?;
    run.operate(Logout)?;
    run.received("Terminate", |m| m.name == "Terminate507")?;
    run.session_becomes("logged-out")?;
    run.exchange_must("start the test of binding without initialization", None)?;

    run.step(1, "Send Establish to the primary");
    run.operate(Logon)?;
    reach_primary(run)?;
    let request = establish(run)?;
    run.step(2, "The exchange acknowledges it");
    let first_logon = established(run, &request)?;
    run.step(3, "Send a heartbeat");
    our_sequence(run)?;
    run.step(4, "The exchange sends one too");
    their_sequence(run)?;
    run.step(5, "Enter a fill-and-kill limit order");
    let first = enter(run, 0, parties)?;
    run.step(6, "It is acknowledged, and the client knows");
    acknowledged(run, &first)?;
    run.step(7, "Enter a second order, as the primary fails");
    let second = enter_at_failover(run, parties)?;

    run.step(8, "Reach the new primary, and send Establish with the same UUID");
    reach_primary(run)?;
    let old = Stream::of(run)?;
    let request = establish(run)?;
    run.step(9, "The exchange acknowledges it");
    let ack = established(run, &request)?;
    run.has_moved(&first_logon, &ack)?;
    run.step(10, "Ask for the missed messages, and get them");
    let replayed = retransmit(run, None, old.next_in..ack.number("NextSeqNo")?)?;
    run.step(11, "The client has the reports among them, once each");
    recovered(run, &second, &replayed)?;
    carry_on(run, 12, parties)
}

/// After the failover, the gateway negotiates a new UUID and fetches the end of the old one.
fn initialization(run: &mut Run, parties: Parties) -> Result<()> {
    run.exchange_must("start the test of initialization and binding", None)?;
    run.start_gateway()?;

    run.step(1, "Send Negotiate to the primary, with a fresh UUID");
    reach_primary(run)?;
    let request = negotiate(run, 0)?;
    run.step(2, "The exchange grants it");
    answered(run, &request, "NegotiationResponse501")?;
    run.step(3, "Send Establish");
    let request = establish(run)?;
    run.step(4, "The exchange acknowledges it");
    let first_logon = established(run, &request)?;
    run.step(5, "Send a heartbeat");
    our_sequence(run)?;
    run.step(6, "The exchange sends one too");
    their_sequence(run)?;
    run.step(7, "Enter a fill-and-kill limit order");
    let first = enter(run, 0, parties)?;
    run.step(8, "It is acknowledged, and the client knows");
    acknowledged(run, &first)?;
    run.step(9, "Enter a second order, as the primary fails");
    let second = enter_at_failover(run, parties)?;

    run.step(10, "Reach the new primary");
    reach_primary(run)?;
    let old = Stream::of(run)?;
    run.step(11, "Send Negotiate, with a higher UUID");
    let request = negotiate(run, old.uuid)?;
    run.step(12, "The exchange grants it, and names the old one");
    answered(run, &request, "NegotiationResponse501")?.has("PreviousUUID", old.uuid)?;
    run.step(13, "Send Establish, numbering from 1");
    let request = establish(run)?;
    run.step(14, "The exchange acknowledges it");
    let ack = established(run, &request)?;
    run.has_moved(&first_logon, &ack)?;
    run.step(15, "Ask for the old UUID's missed messages, and get them");
    let replayed = retransmit(run, Some(old.uuid), old.next_in..ack.number("PreviousSeqNo")? + 1)?;
    run.step(16, "The client has the reports among them, once each");
    recovered(run, &second, &replayed)?;
    carry_on(run, 17, parties)
}

/// The six steps that end both tests, numbered from `step`.
fn carry_on(run: &mut Run, step: u32, parties: Parties) -> Result<()> {
    run.step(step, "Once the market is open, enter a fill-and-kill order");
    run.exchange_must("have the market open", Some(Command::SetPhase(Phase::Open)))?;
    let third = enter(run, 0, parties)?;
    run.step(step + 1, "It runs its course, and the client knows");
    finished(run, &third)?;
    run.step(step + 2, "Send a heartbeat");
    our_sequence(run)?;
    run.step(step + 3, "The exchange sends one too");
    their_sequence(run)?;
    run.step(step + 4, "Log out with Terminate");
    run.operate(Logout)?;
    let request = run.sent("Terminate", |m| m.name == "Terminate507")?;
    request.has("ErrorCodes", 0)?.has("UUID", Stream::of(run)?.uuid)?;
    run.step(step + 5, "The exchange answers in kind");
    let answer = run.received("Terminate", |m| m.name == "Terminate507")?;
    answer.echoes(&request, &["ErrorCodes", "UUID"])?;
    run.session_becomes("logged-out")
}

/// The codes with which a backup rejects a logon that belongs at the primary.
const NOT_THE_PRIMARY: [u64; 2] = [27, 28];

#[derive(Clone, Copy)]
enum Parties {
    Registered,
    OnDemand,
}

/// An order's id at the client, and its NewOrderSingle.
struct Entered {
    id: RequestId,
    request: Message,
}

/// The current UUID and its numbers, worked out from the wire alone.
struct Stream {
    uuid: u64,
    next_out: u64,
    next_in: u64,
}

impl Stream {
    fn of(run: &Run) -> Result<Self> {
        let granted = run.history().iter().rposition(|m| m.name == "NegotiationResponse501");
        let since = &run.history()[granted.context("no UUID has been granted")?..];
        let uuid = since[0].number("UUID")?;
        let next = |counts: &dyn Fn(&&Message) -> bool| {
            1 + since.iter().filter(counts).filter_map(|m| m["SeqNum"].as_u64()).max().unwrap_or(0)
        };
        Ok(Self { uuid, next_out: next(&|m| m.is_sent()), next_in: next(&|m| m["UUID"] == uuid) })
    }
}

/// Passes over attempts to log on that went to the wrong endpoint, or that nobody answered.
fn reach_primary(run: &mut Run) -> Result<()> {
    let is_wrong_endpoint = |answer: &Message| match answer["ErrorCodes"].as_u64() {
        Some(code) => answer.name.contains("Reject") && NOT_THE_PRIMARY.contains(&code),
        None => answer["FaultToleranceIndicator"] == "Backup",
    };
    run.skip_until("a primary to answer a logon", |unread| {
        let [request, answer, ..] = unread else { return false };
        matches!(&*request.name, "Negotiate500" | "Establish503")
            && answer.is_received()
            && !is_wrong_endpoint(answer)
    })
}

fn negotiate(run: &mut Run, above: u64) -> Result<Message> {
    let request = run.sent("Negotiate", |_| true)?.is("Negotiate500")?;
    ensure!(request.number("UUID")? > above, "the UUID is not above {above}");
    Ok(request)
}

fn establish(run: &mut Run) -> Result<Message> {
    let request = run.sent("Establish", |_| true)?.is("Establish503")?;
    let stream = Stream::of(run)?;
    request.has("UUID", stream.uuid)?.has("NextSeqNo", stream.next_out)?;
    Ok(request)
}

fn answered(run: &mut Run, request: &Message, name: &str) -> Result<Message> {
    let answer = run.received(name, |_| true)?.is(name)?;
    answer.echoes(request, &["UUID", "RequestTimestamp"])?;
    answer.has("FaultToleranceIndicator", "Primary")?;
    Ok(answer)
}

fn established(run: &mut Run, request: &Message) -> Result<Message> {
    let ack = answered(run, request, "EstablishmentAck504")?;
    ack.echoes(request, &["KeepAliveInterval"])?;
    Ok(ack)
}

fn our_sequence(run: &mut Run) -> Result<()> {
    let sequence = run.sent("Sequence", |m| m.name == "Sequence506")?;
    let stream = Stream::of(run)?;
    sequence.has("UUID", stream.uuid)?.has("NextSeqNo", stream.next_out).map(drop)
}

/// Its number shows that nothing from the exchange is missing.
fn their_sequence(run: &mut Run) -> Result<()> {
    let sequence = run.received("Sequence", |m| m.name == "Sequence506")?;
    let stream = Stream::of(run)?;
    sequence.has("UUID", stream.uuid)?.has("NextSeqNo", stream.next_in).map(drop)
}

/// Enters a limit order with TimeInForce 3, so many `ticks` above the reference price.
fn enter(run: &mut Run, ticks: i64, parties: Parties) -> Result<Entered> {
    let terms = run.buy(1, ticks)?.with_tif(TimeInForce::Ioc);
    let (id, order) = run.order(terms)?;
    let order = order.is("NewOrderSingle514")?;
    order.has("OrdType", "Limit")?.has("TimeInForce", "FillAndKill")?.has("OrderQty", terms.qty)?;
    match parties {
        Parties::Registered => {
            let id = order.number("PartyDetailsListReqID")?;
            ensure!(id != 0, "the order does not quote registered party details");
        }
        Parties::OnDemand => {
            let before = run.history().iter().rev().filter(|m| m.is_sent()).nth(1);
            let definition = before.filter(|m| m.name == "PartyDetailsDefinitionRequest518");
            let definition = definition.context("no party details came just before the order")?;
            definition.has("PartyDetailsListReqID", 0)?;
            order.has("PartyDetailsListReqID", 0)?;
            order.has("SeqNum", definition.number("SeqNum")? + 1)?;
        }
    }
    Ok(Entered { id, request: order })
}

/// The order is priced to trade, so that the simulator has a fill to retransmit.
fn enter_at_failover(run: &mut Run, parties: Parties) -> Result<Entered> {
    let fail_over = run.fault(Fault::FailOver(When::AfterNextOrder));
    run.exchange_must("fail over on the next order, before it is answered", [fail_over])?;
    enter(run, 1, parties)
}

/// Takes the exchange's next message about an order, which must not be a refusal.
fn report(run: &mut Run, order: &Entered) -> Result<Message> {
    let refuses = |m: &Message| m.name.contains("Reject") || m.name == "NotApplied513";
    let report =
        run.received("an execution report", |m| m.order == Some(order.id) || refuses(m))?;
    ensure!(!refuses(&report), "the exchange refused the order with {}", report.name);
    report.echoes(&order.request, &["SecurityID", "Side", "OrderQty", "PartyDetailsListReqID"])?;
    Ok(report)
}

fn acknowledged(run: &mut Run, order: &Entered) -> Result<()> {
    report(run, order)?.is("ExecutionReportNew522")?.echoes(&order.request, &["TimeInForce"])?;
    client_agrees(run, order.id)
}

/// One lot is done with as soon as it is anything but acknowledged.
fn finished(run: &mut Run, order: &Entered) -> Result<()> {
    while report(run, order)?.name == "ExecutionReportNew522" {}
    client_agrees(run, order.id)
}

/// Follows the request for the `missed` numbers, of `last_uuid` or else of the current one.
fn retransmit(run: &mut Run, last_uuid: Option<u64>, missed: Range<u64>) -> Result<Vec<Message>> {
    ensure!(!missed.is_empty(), "the exchange says that nothing was missed");
    let uuid = Stream::of(run)?.uuid;
    let request = run.sent("RetransmitRequest", |m| m.name == "RetransmitRequest508")?;
    request.has("UUID", uuid)?.has("LastUUID", last_uuid)?;
    request.has("FromSeqNo", missed.start)?.has("MsgCount", missed.end - missed.start)?;

    let is_missed = |m: &Message| {
        m["UUID"] == last_uuid.unwrap_or(uuid)
            && m["SeqNum"].as_u64().is_some_and(|number| missed.contains(&number))
    };
    let answer =
        run.received("Retransmission", |m| m.name.starts_with("Retrans") || is_missed(m))?;
    answer.is("Retransmission509")?.echoes(&request, &["LastUUID", "FromSeqNo", "MsgCount"])?;
    let replay = |number| {
        let message = run.received(&format!("message {number} again"), is_missed)?;
        message.has("SeqNum", number)?.has("PossRetransFlag", "True")?;
        Ok(message)
    };
    missed.clone().map(replay).collect()
}

fn recovered(run: &mut Run, order: &Entered, replayed: &[Message]) -> Result<()> {
    let is_reported = replayed.iter().any(|m| m.order == Some(order.id) && kind(m).is_some());
    ensure!(is_reported, "the retransmission has no report on the second order");
    for ack in replayed.iter().filter(|m| m.name == "ExecutionReportNew522") {
        ack.echoes(&order.request, &["TimeInForce"])?;
    }
    client_agrees(run, order.id)
}

/// The client's reports on an order must be those on the wire, one for one.
fn client_agrees(run: &mut Run, order: RequestId) -> Result<()> {
    let about = run.history().iter().filter(|m| m.order == Some(order));
    let wire: Vec<_> = about.filter_map(|m| Some((kind(m)?, m.clone()))).collect();
    for ((kind, message), report) in wire.iter().zip(run.client_told(order, wire.len())?) {
        ensure!(report.kind == *kind, "the client was told {} for {}", report.kind, message.name);
        if report.kind != Kind::Rejected {
            message.has("OrderID", report.order.venue_id).context("the client's id differs")?;
        }
        let traded = report.trade.map_or(Value::Null, |trade| trade.qty.into());
        message.has("LastQty", traded).context("the client's fill differs")?;
    }
    Ok(())
}

/// What a client should be told for a message.
fn kind(message: &Message) -> Option<Kind> {
    match &*message.name {
        "ExecutionReportNew522" => Some(Kind::Accepted),
        "ExecutionReportReject523" => Some(Kind::Rejected),
        "ExecutionReportElimination524" => Some(Kind::Expired),
        "ExecutionReportTradeOutright525" | "ExecutionReportTradeSpread526" => Some(Kind::Fill),
        "ExecutionReportCancel534" => Some(Kind::Cancelled),
        _ => None,
    }
}
