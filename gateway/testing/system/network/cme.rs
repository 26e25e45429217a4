//! A first day at CME: its own definition file, two segments, the service gateway, DPDK, a takeover
//! and the audit trail.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use postern_api::{Side, Terms};
use postern_client::Client;
use postern_hw::net::Kind;
use postern_rig::{Rig, Setup, Tally, Venue, until, wiring};
use postern_sim::{Fault, Query, Rule, When};
use postern_testkit::wait_for;
use postern_venues::Protocol;
use serde_json::Value;

use crate::load::TIMING;
use crate::shell::{on_node, ran};
use crate::trail::{assert_has_every_message, cell};
use crate::{POSTERN, has};

const FUTURE: &str = "ESM8";
const SPREAD: &str = "ESM8-ESZ8";
const OPTION: &str = "OQEQ1 P5350";
/// Each trading session, and its segment.
const SEGMENTS: [(&str, u8); 2] = [("equities", 64), ("energy", 56)];

/// The simulator's contracts, at the wire's prices. They are not made by the import under test.
const LISTED: &str = "
[[instrument]]
name = 'ESM8'
security_id = 23252
market_segment = 64
tick = '25'
reference_price = '260575'
liquidity = true
[[instrument]]
name = 'ESZ8'
security_id = 16114
market_segment = 64
tick = '25'
reference_price = '261375'
[[instrument]]
name = 'ESM8-ESZ8'
security_id = 1691
market_segment = 64
tick = '5'
reference_price = '810'
liquidity = true
legs = [{ instrument = 'ESM8', ratio = -1 }, { instrument = 'ESZ8', ratio = 1 }]
[[instrument]]
name = 'OQEQ1 P5350'
security_id = 10488
market_segment = 56
tick = '1'
reference_price = '150'
liquidity = true
";

fn session(name: &str, both: &str, gateway_only: &str) -> Venue {
    Venue {
        name: name.into(),
        protocol_toml: format!("{both}\n{gateway_only}"),
        sim_session_toml: format!("{both}\ntranscript = true"),
        ..Venue::new(Protocol::Ilink3, "").unwrap()
    }
}

fn setup(rendezvous: &Path) -> Setup {
    let parties = "firm = '007', account = 'HOUSE', operator = 'DEMO'";
    let definitions = format!("definitions = [{{ id = 7, {parties} }}]");
    let registered = "parties = { id = 7 }\nconnect_to_backup = true";
    let mut setup = Setup::new(Protocol::Ilink3, true).unwrap();
    setup.venue = session("equities", "gateway = 'msgw'\nmarket_segment = 64", registered);
    setup.others = vec![
        session("energy", "market_segment = 56", &format!("parties = {{ {parties} }}")),
        session("service", "gateway = 'service'", &definitions),
    ];
    setup.others[1].sim_session_toml += LISTED;
    setup.node_toml.fill("instruments_file = 'cme.csv'".into());
    setup.pair_toml += &format!("\n{TIMING}");
    wiring::memif(&mut setup, rendezvous);
    setup
}

/// Each segment's contracts for its own session, under one header.
fn import(secdef: &Path) -> String {
    let [first, second] = SEGMENTS.map(|(session, segment)| {
        let options = format!(
            "--session {session} --segment {segment} --default-reference 1.50 --max-position 1000"
        );
        let mut import = Command::new(POSTERN);
        ran(import.args(["instruments", "import"]).arg(secdef).args(options.split(' '))).text()
    });
    first + second.split_once('\n').unwrap().1
}

/// Sends, in each contract, an order that trades and one that rests.
fn send_orders(client: &mut Client) {
    for (name, side, qty, price) in [
        (FUTURE, Side::Buy, 3, "2606.00"),
        (FUTURE, Side::Sell, 1, "2607.25"),
        (SPREAD, Side::Buy, 2, "8.15"),
        (SPREAD, Side::Buy, 1, "7.95"),
        (OPTION, Side::Sell, 4, "1.49"),
        (OPTION, Side::Sell, 1, "1.60"),
    ] {
        let terms = Terms::limit(name.parse().unwrap(), side, qty, price.parse().unwrap());
        client.send(terms).unwrap();
    }
}

/// Reads reports until every request has its answer, and returns the prices of the fills.
fn read_answers(client: &mut Client, tally: &mut Tally, prices: &mut BTreeMap<String, String>) {
    let answered = until("every answer", || {
        while let Some(report) = client.wait(Duration::from_millis(20))? {
            tally.take(&report)?;
            let instrument = report.order.terms.instrument.to_string();
            prices.extend(report.trade.map(|it| (instrument, it.price.to_string())));
        }
        Ok((client.unanswered() == 0).then_some(()))
    });
    answered.unwrap();
}

/// The positions that are not flat, at the gateway and at the exchange.
fn positions(rig: &mut Rig, node: usize) -> [BTreeMap<String, i64>; 2] {
    let rows = on_node(rig, node, "positions --json").rows().into_iter();
    let ours = rows
        .map(|row| (row["instrument"].as_str().unwrap().into(), row["position"].as_i64().unwrap()));
    let theirs = rig.exchange(Query::Positions).unwrap().positions().unwrap();
    let theirs = theirs.into_iter().map(|it| (it.instrument, it.position + it.as_leg));
    [ours.filter(|it| it.1 != 0).collect(), theirs.filter(|it| it.1 != 0).collect()]
}

#[test]
fn contracts_from_cmes_file_trade_on_dpdk_through_two_segments_and_a_takeover() {
    let Some(secdef) = postern_testkit::shared("venues/ilink3/data/secdef-sample.dat") else {
        return;
    };
    if !has(Kind::Dpdk) {
        return;
    }
    let scratch = tempfile::tempdir().unwrap();
    let mut rig = Rig::new(POSTERN, setup(&scratch.path().join("memif"))).unwrap();
    fs::write(rig.path("cme.csv"), import(&secdef)).unwrap();
    rig.start_all().unwrap();
    let mut client = rig.client("strategy").unwrap();
    let (mut tally, mut prices) = (Tally::default(), BTreeMap::new());
    let first = rig.wait_paired().unwrap();
    send_orders(&mut client);
    read_answers(&mut client, &mut tally, &mut prices);

    // The exchange fails over to the connection that is waiting, and then the gateway does.
    let connected = |status: &Value| status["sessions"][0]["backup"] == "connected";
    rig.wait_status(first, "the backup connection", connected).unwrap();
    rig.inject(Fault::FailOver(When::Now)).unwrap();
    wait_for("the promotion", || rig.log(first).find("logged on at 192.0.2.2:9002"));
    let first = rig.wait_paired().unwrap();
    send_orders(&mut client);
    rig.start_node(first).unwrap();
    let second = rig.wait_paired().unwrap();
    send_orders(&mut client);
    read_answers(&mut client, &mut tally, &mut prices);
    on_node(&rig, second, "session reconcile").text();
    rig.wait_ready().unwrap();
    on_node(&rig, second, "order cancel-all").text();
    read_answers(&mut client, &mut tally, &mut prices);

    let quoted = [(FUTURE, "2606.00"), (SPREAD, "8.15"), (OPTION, "1.49")];
    assert_eq!(prices, quoted.map(|(name, price)| (name.into(), price.into())).into());
    let [ours, theirs] = positions(&mut rig, second);
    assert_eq!(ours, theirs);
    assert!(ours["ESZ8"] == ours[SPREAD] && ours[SPREAD] >= 4 && ours[OPTION] <= -8, "{ours:?}");
    assert_eq!(rig.exchange(Query::OpenOrders).unwrap().orders().unwrap(), []);
    assert_eq!(rig.exchange(Query::Doubled).unwrap().arrivals().unwrap(), []);
    let mut violations = rig.exchange(Query::Violations).unwrap().violations().unwrap();
    violations.retain(|it| !matches!(it.rule, Rule::OneLogon | Rule::KeepAlive));
    assert_eq!(violations, []);

    let rows = assert_has_every_message(&mut rig, second, &["equities", "energy", "service"]);
    let leg_fills = rows.iter().filter(|row| cell(row, "Instrument") == "16114");
    let leg_fills = leg_fills.map(|row| cell(row, "Fill Quantity").parse::<i64>().unwrap());
    assert_eq!(leg_fills.sum::<i64>(), ours["ESZ8"]);
}
