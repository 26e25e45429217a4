//! CME's audit trail from day to day, on journals that are written here.

use std::fs;

use postern_api::Place;
use postern_journal::disk::Directory;
use postern_journal::record::Draft;
use postern_journal::{Fact, Sizes, Survey, Writer};
use postern_venues::ilink3::wire::{self, EncodeError, PartyDetailRole};

use crate::support::*;
use crate::trail::{Row, cell, parse};

/// 2026-01-04, in days since 1970.
const SUNDAY: u32 = 20457;
const TRADING: u8 = 0;
const SERVICE: u8 = 1;
const PARTIES: [(&str, PartyDetailRole); 4] = [
    ("007", PartyDetailRole::EXECUTING_FIRM),
    ("@ACCOUNT", PartyDetailRole::CUSTOMER_ACCOUNT),
    ("123", PartyDetailRole::TAKE_UP_FIRM),
    ("THEIRS", PartyDetailRole::TAKE_UP_ACCOUNT),
];

/// A set-up whose journal has a record for each of `facts`.
fn with_journal(facts: &[Fact]) -> NodeRig {
    let rig = NodeRig::new(setup(""));
    fs::create_dir_all(rig.home(0).journal()).unwrap();
    let disk = Directory::new(&rig.home(0).journal());
    let sizes = Sizes { segment: 1 << 20, spares: 1 };
    let mut writer = Writer::resume(disk, sizes, &Survey::default()).unwrap();
    writer.set_identity(77);
    let mut draft = Draft::default();
    for (fact, position) in facts.iter().zip(1..) {
        draft.add(fact);
        writer.append(draft.finish(Place { epoch: 1, position }, position)).unwrap();
    }
    writer.sync().unwrap();
    rig
}

fn session(session: u8, name: &str) -> Fact<'static> {
    let [name, protocol, login] = [name, "ilink3", "007/ABC"].map(|text| text.parse().unwrap());
    Fact::Session { session, name, protocol, login }
}

fn day(after_sunday: u32) -> Fact<'static> {
    Fact::Day { day: SUNDAY + after_sunday, week: SUNDAY + after_sunday / 7 * 7 }
}

fn frame(encode: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>) -> Vec<u8> {
    let mut body = [0; 1024];
    let length = encode(&mut body).unwrap();
    [&(length as u16 + 4).to_le_bytes()[..], &[0xFE, 0xCA], &body[..length]].concat()
}

fn definition() -> Vec<u8> {
    frame(|body| {
        Ok(wire::PartyDetailsDefinitionRequest518Encoder::new(body)?
            .seq_num(1)
            .sending_time_epoch(1_767_567_600_000_000_007)
            .party_details_list_req_id(9)
            .list_update_action(wire::ListUpdAct::ADD)
            .self_match_prevention_id(1_234_567)
            .self_match_prevention_instruction(wire::SMPI(b'N'))
            .cmta_giveup_cd(wire::CmtaGiveUpCD(b'G'))
            .no_party_details(PARTIES, |entry, (id, role)| {
                entry.party_detail_id(id.as_bytes()).party_detail_role(role)
            })?
            .no_trd_reg_publications_empty()?
            .finish())
    })
}

fn definition_accepted() -> Vec<u8> {
    frame(|body| {
        Ok(wire::PartyDetailsDefinitionRequestAck519Encoder::new(body)?
            .uuid(5)
            .seq_num(1)
            .party_details_list_req_id(9)
            .list_update_action(wire::ListUpdAct::ADD)
            .no_party_details_empty()?
            .no_trd_reg_publications_empty()?
            .finish())
    })
}

fn new_order() -> Vec<u8> {
    frame(|body| {
        let order = wire::NewOrderSingle514Encoder::new(body)?.party_details_list_req_id(9);
        Ok(order.cl_ord_id(b"41").order_request_id(41).finish())
    })
}

fn cancel_reject(number: u32) -> Vec<u8> {
    frame(|body| {
        let reject = wire::OrderCancelReject535Encoder::new(body)?.uuid(5).seq_num(number);
        Ok(reject.order_id(300).order_request_id(42).party_details_list_req_id(9).finish())
    })
}

fn summary(rows: &[Row]) -> Vec<[&str; 2]> {
    rows.iter().map(|row| [cell(row, "Message Type"), cell(row, "Remark")]).collect()
}

#[test]
fn a_registered_definition_is_in_each_later_day_of_its_week() {
    let frames = [definition(), definition_accepted(), new_order()];
    let rig = with_journal(&[
        session(TRADING, "trading"),
        session(SERVICE, "service"),
        day(0),
        Fact::Sent(SERVICE, &frames[0]),
        Fact::Received(SERVICE, &frames[1]),
        day(2),
        Fact::Sent(TRADING, &frames[2]),
        day(7),
        Fact::Sent(TRADING, &frames[2]),
        Fact::Stopped,
    ]);
    let run = |date| rig.run(&format!("journal audit-trail --day {date}"));
    let sunday = parse(&run("2026-01-04").text());
    assert_eq!(summary(&sunday), [["CX", ""], ["CY", ""]]);

    let tuesday = run("2026-01-06");
    assert_eq!(tuesday.err, "");
    let tuesday = parse(&tuesday.text());
    assert_eq!(summary(&tuesday), [["CX", "earlier day"], ["CY", "earlier day"], ["D", ""]]);
    for (column, wanted) in [
        ("Sending Timestamps", "20260104-23:00:00.000000007"),
        ("Self-Matching Prevention ID", "1234567"),
        ("Self-Match Prevention Instr", "N"),
        ("CmtaGiveUpCD", "G"),
        ("Executing Firm ID", "007"),
        ("Account Number", "'@ACCOUNT"),
        ("Take Up Firm", "123"),
        ("Take up Account", "THEIRS"),
    ] {
        assert_eq!(cell(&tuesday[0], column), wanted);
    }

    let next_week = run("2026-01-11");
    assert_says(&next_week.err, "no definition of party details 9");
    assert_eq!(summary(&parse(&next_week.text())), [["D", ""]]);
    let lacking = "nothing of 2026-01-05: its first trading day is 2026-01-04, and its last is";
    assert_eq!(run("2026-01-05").fails(1, lacking), "");
    run("2026-1-5").fails(2, "is not a date");
}

#[test]
fn a_past_day_in_which_the_journal_breaks_off_is_incomplete() {
    let order = new_order();
    let rig = with_journal(&[session(TRADING, "trading"), day(0), Fact::Sent(TRADING, &order)]);
    let printed = rig.run("journal audit-trail --day 2026-01-04").fails(1, "not with a clean stop");
    assert_eq!(parse(&printed).len(), 1);
}

#[test]
fn the_released_state_file_is_read_and_a_later_one_is_refused() {
    const STATE: &str = include_str!("released/audit-trail-state-1");
    let frames = [cancel_reject(2), cancel_reject(3)];
    let rig = with_journal(&[
        session(TRADING, "trading"),
        day(0),
        // The state is that after the record above.
        day(1),
        Fact::Received(TRADING, &frames[0]),
        Fact::Received(TRADING, &frames[1]),
        Fact::Stopped,
    ]);
    let state = rig.home(0).audit_trail().join("state");
    fs::create_dir(rig.home(0).audit_trail()).unwrap();
    fs::write(&state, STATE).unwrap();
    let rows = parse(&rig.run("journal audit-trail --day 2026-01-05").text());
    // The state has message 3 already, and it has the request and the order that message 2 names.
    assert_eq!(summary(&rows), [["CX", "earlier day"], ["CY", "earlier day"], ["9--1", ""]]);
    let inherited = ["Operator ID", "Instrument", "Order Flow ID"].map(|it| cell(&rows[2], it));
    assert_eq!(inherited, ["DEMO", "1", "41"]);

    fs::write(&state, STATE.replace("audit-trail-1", "audit-trail-2")).unwrap();
    rig.run("journal audit-trail").fails(1, "version \"2\", which this release cannot read");
}
