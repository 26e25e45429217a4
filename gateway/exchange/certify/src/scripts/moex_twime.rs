//! MOEX's certification for TWIME ASTS: the session, the password, and an order's life.

use anyhow::{Result, ensure};
use postern_api::{Kind, OrderState, Price, Report, RequestId, Terms};
use postern_node::admin::SessionCommand::{Logon, Logout};
use postern_venues::{Protocol, Settings};

use crate::script::{Case, Message, Need, Run, Script};

pub const SCRIPT: Script = Script {
    name: "moex-twime",
    title: "MOEX TWIME ASTS",
    protocol: Protocol::Twime,
    cycles: &[&[
        Case::new("1.1", "Establish a session", start),
        Case::new("1.2", "Terminate the session, and connect again", reconnection)
            .needing(FOR_A_CLIENT),
        Case::new("1.3", "Ask for a retransmission", retransmission).needing(FOR_A_CLIENT),
        Case::new("2", "Change the password, and log on with it", password).changing_password(),
        Case::new("3.1", "Enter an order", new_order).needing(FOR_A_CLIENT),
        Case::new("3.2", "Cancel an order", cancellation).needing(FOR_A_CLIENT),
        Case::new("3.3", "Replace an order, and cancel the replacement", replacement)
            .needing(FOR_A_CLIENT),
    ]],
    key_fields: &[
        "Username",
        "MsgSeqNum",
        "NextSeqNo",
        "BeginSeqNo",
        "Count",
        "ExecType",
        "ClientCode",
        "OrderID",
        "OrigOrderID",
        "OrderQty",
        "Price",
        "TerminationCode",
        "EstablishmentRejectCode",
        "RejReason",
        "OrdRejReason",
        "SessionRejectReason",
    ],
    arrange: |setup| setup.venue.session_toml += "reconnect_ms = 20\n",
    normalize: |_| {},
};

/// MOEX wants everything that is done with orders to be done from a client's account.
const FOR_A_CLIENT: Need = Need {
    what: "with a client_code",
    sessions: &[|it, _| match &it.settings {
        Settings::Twime(twime) => !twime.client_code.bytes().is_empty(),
        _ => false,
    }],
    arrange: |setup| setup.venue.protocol_toml += "client_code = 'CLIENT7'\n",
};

fn reconnection(run: &mut Run) -> Result<()> {
    start(run)?;
    let order = enter(run)?;
    let last = cancel(run, &order)?;
    terminate(run)?;

    run.then("Connect again; the numbering goes on where it stopped");
    run.operate(Logon)?;
    establish(run)?.has("NextSeqNo", last.number("MsgSeqNum")? + 1)?;
    run.client_told_no_more()
}

fn retransmission(run: &mut Run) -> Result<()> {
    start(run)?;
    let order = enter(run)?;
    let originals = [order.report.clone(), cancel(run, &order)?];
    let first = originals[0].number("MsgSeqNum")?;
    let last = originals[1].has("MsgSeqNum", first + 1)?.number("MsgSeqNum")?;

    run.then("Send RetransmitRequest for both reports");
    let told = run.resend(first, Some(2))?;
    let request = run.sent("RetransmitRequest", |m| m.name == "RetransmitRequest")?;
    request.has("BeginSeqNo", first)?.has("Count", 2)?;
    run.then("The exchange announces them, and sends them as they were");
    let answer = run.received("Retransmission", is_not_heartbeat)?.is("Retransmission")?;
    answer.has("NextSeqNo", first)?.has("Count", 2)?;
    for original in &originals {
        let again = run.received("a report again", is_not_heartbeat)?.is("ExecutionReport")?;
        again.echoes(original, &["MsgSeqNum", "ClOrdID", "OrderID", "ExecType", "LeavesQty"])?;
    }
    let is_whole = told["first"] == first && told["last"] == last && told["messages"] == 2;
    ensure!(is_whole, "the operator was told {told}");

    enter(run)?.report.has("MsgSeqNum", last + 1)?;
    run.client_told_no_more()
}

fn password(run: &mut Run) -> Result<()> {
    start(run)?;
    run.then("Send ChangePassword");
    let new = run.change_password()?;
    let request = run.sent("ChangePassword", |m| m.name == "ChangePassword")?;
    request.conceals("Password")?.conceals("NewPassword")?;
    run.then("The exchange acknowledges it, and the key file has the new password");
    run.received("an answer", is_not_heartbeat)?.is("ChangePasswordAck")?.conceals("Password")?;
    ensure!(run.session().secret()? == new, "the key file does not hold the new password");
    run.note(format!("{} is rewritten", run.session().key_file.display()));
    terminate(run)?;

    run.then("Connect again; the exchange takes the first password that is offered");
    run.operate(Logon)?;
    establish(run)?;
    terminate(run)?;

    run.then("A gateway that has only the key file logs on too");
    let fresh = run.add_gateway()?;
    run.on_gateway(fresh).start_gateway()?;
    establish(run).map(drop)
}

fn new_order(run: &mut Run) -> Result<()> {
    start(run)?;
    enter(run).map(drop)
}

fn cancellation(run: &mut Run) -> Result<()> {
    start(run)?;
    let order = enter(run)?;
    cancel(run, &order).map(drop)
}

fn replacement(run: &mut Run) -> Result<()> {
    start(run)?;
    let old = enter(run)?;

    run.then("Send OrderReplaceRequest, for two lots a tick lower");
    let terms = run.buy(2, -1)?;
    let (change, request) = run.replace(old.id, terms)?;
    let request = request.is("OrderReplaceRequest")?;
    request.has("OrigClOrdID", old.report.number("ClOrdID")?)?;
    check_terms(run, &request, terms)?;
    run.then("The report has ExecType 5, and the client has the new terms");
    let report = executed(run, &request)?;
    report.has("ExecType", "Replace")?.has("OrigOrderID", old.report.number("OrderID")?)?;
    report.echoes(&request, &["OrigClOrdID", "OrderQty", "Price"])?;
    let told = agreed(run.client_next(old.id, Kind::Replaced)?, change, &report)?;
    ensure!(told.order.terms == terms, "the client has {:?}", told.order.terms);

    cancel(run, &Resting { id: old.id, report }).map(drop)
}

/// An order, and the report that gave it its present names.
struct Resting {
    id: RequestId,
    report: Message,
}

fn is_not_heartbeat(message: &Message) -> bool {
    message.name != "Sequence"
}

fn start(run: &mut Run) -> Result<()> {
    run.then("Connect and send Establish; the exchange acknowledges it");
    run.start_gateway()?;
    establish(run).map(drop)
}

/// Passes over attempts that nobody answered, and returns the acknowledgement.
fn establish(run: &mut Run) -> Result<Message> {
    run.skip_until("the exchange to answer an Establish", |unread| {
        matches!(unread, [request, answer, ..] if request.name == "Establish" && answer.is_received())
    })?;
    let request = run.sent("Establish", |_| true)?;
    request.has("Username", settings(run).username.to_string())?.conceals("Password")?;
    request.has("KeepAliveInterval", run.session().connect.keep_alive_ms)?;
    let ack = run.received("an answer", |_| true)?.is("EstablishmentAck")?;
    ack.echoes(&request, &["KeepAliveInterval"])?;
    run.session_becomes("ready")?;
    Ok(ack)
}

fn terminate(run: &mut Run) -> Result<()> {
    run.then("Send Terminate; the exchange answers in kind");
    run.operate(Logout)?;
    run.sent("Terminate", is_not_heartbeat)?.is("Terminate")?.has("TerminationCode", "Finished")?;
    let answer = run.received("Terminate", is_not_heartbeat)?.is("Terminate")?;
    answer.has("TerminationCode", "Finished")?;
    run.session_becomes("logged-out")
}

fn enter(run: &mut Run) -> Result<Resting> {
    run.then("Send NewOrderSingle, for a limit order that will rest");
    let terms = run.buy(1, 0)?;
    let (id, request) = run.order(terms)?;
    let request = request.is("NewOrderSingle")?;
    check_terms(run, request.has("OrdType", "Limit")?.has("TimeInForce", "Day")?, terms)?;

    run.then("The report has ExecType 0, and the client knows");
    let report = executed(run, &request)?;
    report.has("ExecType", "New")?.has("LeavesQty", terms.qty)?;
    report.echoes(&request, &["Side", "OrderQty", "Price"])?;
    let state = agreed(run.client_next(id, Kind::Accepted)?, id, &report)?.order.state;
    ensure!(state == OrderState::Open, "the client has the order as {state}");
    Ok(Resting { id, report })
}

/// Returns the last report.
fn cancel(run: &mut Run, order: &Resting) -> Result<Message> {
    run.then("Send OrderCancelRequest, under the order's present ClOrdID");
    let (change, request) = run.cancel(order.id)?;
    let request = request.is("OrderCancelRequest")?;
    request.has("OrigClOrdID", order.report.number("ClOrdID")?)?;

    run.then("The report has ExecType 4, perhaps after a 6, and the client knows");
    let mut report = executed(run, &request)?;
    if report["ExecType"] == "PCancel" {
        agreed(run.client_next(order.id, Kind::ChangePending)?, change, &report)?;
        report = run.received("the cancel's outcome", is_not_heartbeat)?.is("ExecutionReport")?;
    }
    report.has("ExecType", "Cancel")?.has("CxlQty", order.report.number("LeavesQty")?)?;
    report.has("LeavesQty", 0)?.echoes(&order.report, &["OrderID"])?;
    agreed(run.client_next(order.id, Kind::Cancelled)?, change, &report)?;
    Ok(report)
}

fn settings<'a>(run: &'a Run) -> &'a postern_venues::twime::Settings {
    match &run.session().settings {
        Settings::Twime(settings) => settings,
        _ => unreachable!("the session has the script's protocol"),
    }
}

/// Fails unless an order or a replace carries the client's terms and the configured names.
fn check_terms(run: &Run, request: &Message, terms: Terms) -> Result<()> {
    let listing = run.session().first_instrument()?.listing;
    request.has("Symbol", listing.symbol.to_string())?.has("Board", listing.market.to_string())?;
    is_for_client(run, request)?;
    let price = request.has("Side", "Buy")?.has("OrderQty", terms.qty)?["Price"].as_str();
    let is_exact = price.and_then(|it| it.parse::<Price>().ok()) == Some(terms.price);
    ensure!(is_exact, "{} has Price {}, and not {}", request.name, request["Price"], terms.price);
    Ok(())
}

/// Fails unless a request or a report has the client's trading account and code.
fn is_for_client(run: &Run, message: &Message) -> Result<()> {
    let settings = settings(run);
    for (field, wanted) in [("Account", settings.account), ("ClientCode", settings.client_code)] {
        // The exchange pads with spaces.
        let found = message[field].as_str().unwrap_or_default().trim_end();
        let name = &message.name;
        ensure!(found == wanted.to_string(), "{name} has {field} {found:?}, and not {wanted}");
    }
    Ok(())
}

/// Takes the exchange's answer to a request, which must not be a refusal.
fn executed(run: &mut Run, request: &Message) -> Result<Message> {
    let answers = |m: &Message| m["ClOrdID"] == request["ClOrdID"];
    let report = run.received("an execution report", answers)?.is("ExecutionReport")?;
    is_for_client(run, &report)?;
    Ok(report)
}

/// The client's `report`, which must answer the request and agree with the wire.
fn agreed(report: Report, request: RequestId, message: &Message) -> Result<Report> {
    ensure!(report.request == Some(request), "the client's report answers another request");
    message.has("OrderID", report.order.venue_id)?;
    Ok(report)
}
