//! `postern journal dump --moex`: the logs that MOEX's certification asks for.

use std::collections::BTreeSet;

use postern_venues::Protocol::{CcgBinary, Twime};

use crate::passwords::change;
use crate::support::*;

/// A stopped node that has been through the certification's cases, beside another venue.
fn certified() -> NodeRig {
    let mut setup = setup_for(Twime, "");
    setup.others.push(Venue::new(CcgBinary, "OTHER").unwrap());
    let mut rig = NodeRig::start_with(setup);
    rig.buy(1, 10, "20.00").text();
    rig.write("new", "Second22");
    for line in [
        "order replace --id 1 --price 19.99",
        "order cancel --id 1",
        "session resend --session twime --count 2",
        "session change-password --session twime --password-file new",
    ] {
        rig.run(line).text();
    }
    rig.stop();
    rig.restart();
    rig.stop();
    rig
}

fn dump(rig: &NodeRig, filters: &str) -> Vec<Value> {
    rig.run(&format!("journal dump --moex {filters}")).rows()
}

#[track_caller]
fn first<'a>(log: &'a [Value], name: &str) -> &'a Value {
    log.iter().find(|entry| entry["Data"]["Name"] == name).expect(name)
}

#[test]
fn a_message_is_shown_as_it_was_on_the_wire_but_for_its_passwords() {
    let log = dump(&certified(), "");
    let (order, established) = (first(&log, "NewOrderSingle"), &log[0]["Data"]["SendingTime"]);
    let blank = |width| "\0".repeat(width);
    let expected = json!({
        "LogHeader": {
            "Type": ["IN_SBE_MSG"], "Size": 143, "session": established, "userid": "MD0000000001",
        },
        "MessageHeader": { "blockLength": 135, "templateId": 13, "schemaId": 22343, "version": 0 },
        "Data": {
            "Name": "NewOrderSingle", "sbeTemplateID": 13,
            "SendingTime": order["Data"]["SendingTime"].as_u64().unwrap(),
            "ClOrdID": (1_u64 << 53) + 1, "EffectiveTime": u64::MAX,
            "Price": { "mantissa": 20_000_000_000_u64, "exponent": -9 },
            "OrderQty": 10, "MaxFloor": u64::MAX,
            "CashOrderQty": { "mantissa": i64::MAX, "exponent": -2 },
            "Side": "Buy", "OrdType": "Limit", "MaxPriceLevels": "Split", "TimeInForce": "Day",
            "OrderRestriction": "NULL_VALUE", "TradeThruTime": "NULL_VALUE",
            "LiquidityType": "NULL_VALUE", "Account": "L00+00000F00", "SecondaryClOrdID": blank(12),
            "ClientCode": blank(12), "Board": "TQBR", "Symbol": format!("DEMO{}", blank(8)),
            "BrokerRef": blank(20),
        },
    });
    assert_eq!(order, &expected);
    let report = first(&log, "ExecutionReport");
    assert_has(&report["LogHeader"], json!({ "Type": ["OUT_SBE_MSG"], "Size": 248 }));
    assert_has(&report["Data"], json!({ "Symbol": "DEMO        ", "OrdCancelReason": 255 }));
    for name in ["Establish", "ChangePassword", "ChangePasswordAck"] {
        assert_eq!(first(&log, name)["Data"]["Password"], "********");
    }
    assert_eq!(first(&log, "ChangePassword")["Data"]["NewPassword"], "********");
}

#[test]
fn it_has_every_twime_message_by_connection_and_the_filters_apply() {
    let mut rig = certified();
    let (log, facts) = (dump(&rig, ""), rig.facts("--session twime --kind sent,received"));
    let names: Vec<_> = log.iter().map(|entry| &entry["Data"]["Name"]).collect();
    assert_eq!(names, facts.iter().map(|fact| &fact["detail"]["name"]).collect::<Vec<_>>());
    let connections = log.chunk_by(|a, b| a["LogHeader"]["session"] == b["LogHeader"]["session"]);
    let ends = connections.map(|it| [&it[0], &it[it.len() - 1]].map(|end| &end["Data"]["Name"]));
    assert_eq!(ends.collect::<Vec<_>>(), [["Establish", "Terminate"]; 2]);

    let check = |filters: &str, wanted: &dyn Fn(&Value) -> bool| {
        let kept = log.iter().zip(&facts).filter(|(_, fact)| wanted(fact));
        let expected: Vec<_> = kept.map(|(entry, _)| entry.clone()).collect();
        assert!((1..log.len()).contains(&expected.len()), "{filters} tests nothing");
        assert_eq!(dump(&rig, filters), expected, "{filters}");
    };
    let middle = facts[5]["position"].as_u64();
    check(&format!("--from {}", middle.unwrap()), &|fact| fact["position"].as_u64() >= middle);
    check("--kind sent", &|fact| fact["kind"] == "sent");
    check("--order 1 --json", &|fact| fact["order"] == 1);
    assert!(dump(&rig, "--session ccg-binary").is_empty());
    rig.run("journal dump --moex --csv").fails(2, "cannot be used with");
    NodeRig::new(setup_for(CcgBinary, "")).run("journal dump --moex").fails(2, "has none");
}

#[test]
fn it_shows_the_compliance_id_and_knows_the_user_after_the_first_segment_has_gone() {
    let mut setup = setup_for(Twime, &format!("{SMALL_JOURNAL}\nsnapshot_every = 500"));
    setup.venue.protocol_toml = "compliance_id = \"R\"".into();
    setup.venue.sim_session_toml = "compliance_id = true".into();
    let (mut rig, mut strategy) = with_strategy(setup);
    wait_for("a snapshot in the second segment", || {
        strategy.trade(200);
        let now = listing(&rig);
        now.segments.get(1).filter(|&second| now.snapshots.last() > Some(second)).copied()
    });
    change(&rig, "Second22").text();
    rig.stop();
    std::fs::remove_file(rig.home(0).journal().join(format!("{:020}.segment", 1))).unwrap();
    let log = dump(&rig, "--kind sent");
    let order = first(&log, "NewOrderSingle");
    assert_has(&order["LogHeader"], json!({ "Size": 144, "userid": "MD0000000001", "session": 0 }));
    assert_eq!(order["Data"]["ComplianceID"], "R");
}

/// Each key in `text`, with the first character of its value, or 0 for any number. The script's
/// examples are too damaged to be parsed.
fn shape(text: &str) -> BTreeSet<(String, char)> {
    let key = |(at, _)| {
        let (before, after): (&str, &str) = (&text[..at], &text[at + 2..]);
        let name = before.rsplit('"').next()?.replace("SecondaryCOrdID", "SecondaryClOrdID");
        let opening = after.trim_start().chars().next()?;
        Some((name, if "\"{[".contains(opening) { opening } else { '0' }))
    };
    text.match_indices("\":").filter_map(key).collect()
}

#[test]
fn its_keys_and_their_types_are_those_of_the_scripts_examples() {
    let Some(script) = postern_testkit::shared("certification/moex-twime.txt") else { return };
    let (script, log) = (std::fs::read_to_string(script).unwrap(), dump(&certified(), ""));
    let mut compared = BTreeSet::new();
    for example in script.split("\"LogHeader\"").skip(1) {
        // Where a page is missing, what follows is of another message.
        let (example, cut) =
            example.split_once("\n\n\n\n").map_or((example, false), |it| (it.0, true));
        let name = example.split("\"Name\": \"").nth(1).unwrap().split('"').next().unwrap();
        let mut theirs = shape(&format!("\"LogHeader\"{example}"));
        if name == "Retransmission" {
            // The example leaves it out, though its length counts it.
            theirs.insert(("RequestTimestamp".into(), '0'));
        }
        let ours = shape(&first(&log, name).to_string());
        assert!(theirs.is_subset(&ours), "{name} lacks {:?}", theirs.difference(&ours));
        assert!(cut || ours == theirs, "{name} has {:?} too", ours.difference(&theirs));
        compared.insert(name);
    }
    assert_eq!(compared.len(), 9, "{compared:?}");
}
