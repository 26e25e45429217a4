//! Strategies: several at once, over TCP, coming back, and misbehaving.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::os::unix::fs::FileExt;
use std::time::Duration;

use postern_api::protocol::{Buffer, Hello, Start, put_frame};
use postern_client::{Cursor, Error};
use postern_hw::memory::Region;
use postern_hw::ring::Producer;
use postern_hw::unix;

use crate::support::*;

const KEY: &str = "the strategy's own key";

/// A node that lets the client `strategy` in over TCP.
fn listening() -> (NodeRig, SocketAddr) {
    let address = free_port().unwrap();
    let mut rig = NodeRig::new(setup(&format!("client_listen = \"{address}\"")));
    rig.write("secrets/strategy", format!("{KEY}\r\n"));
    rig.configure("\nid = 2", "\nid = 2\nkey_file = \"secrets/strategy\"");
    rig.launch();
    (rig, address.into())
}

#[test]
fn clients_that_use_the_same_ids_each_see_only_their_own_orders() {
    let mut rig = NodeRig::start("");
    let mut both = [("cli", 1), ("strategy", 2)]
        .map(|(name, seed)| Strategy::new(rig.client(name).unwrap(), seed));
    std::thread::scope(|scope| {
        for strategy in &mut both {
            scope.spawn(|| {
                strategy.trade(1000);
                strategy.drain();
            });
        }
    });
    let [mut cli, mut strategy] = both;
    strategy.settle(&mut rig);
    cli.order(resting());
    cli.tally.compare(1, &rig.ledger().unwrap()).unwrap();
}

#[test]
fn an_unknown_name_and_a_name_in_use_are_refused() {
    let rig = NodeRig::start("");
    let error = rig.options("nobody").connect().err().unwrap();
    assert_says(&error.to_string(), "no client is named \"nobody\"");
    let mut first = Strategy::attach(&rig);
    wait_for("a refusal", || {
        let second = rig.options("strategy").timeout(Duration::from_millis(100)).connect();
        second.err().unwrap().to_string().find("another process is attached as strategy")
    });
    assert_eq!(first.order(resting()).kind, Kind::Accepted);
}

#[test]
fn a_client_that_is_killed_keeps_its_order_and_harms_no_other() {
    let (mut rig, mut strategy) = with_strategy(setup(""));
    rig.inject(Fault::HaltReading(true)).unwrap();
    let line = "order new -c gateway.toml --instrument DEMO --side buy --qty 1 --price 19";
    let victim = Process::spawn(&mut command(&rig.path(""), line), &rig.path("cli.log")).unwrap();
    rig.order_in(1, "pending");
    drop(victim);
    rig.inject(Fault::Heal).unwrap();
    strategy.trade_and_settle(200, &mut rig);
    assert_eq!(rig.buy(1, 1, "19").row()["state"], "open");
}

#[test]
fn a_client_that_stalls_until_its_ring_overflows_harms_no_other_and_misses_nothing() {
    const LOTS: u64 = 1000;
    const ORDERS: u64 = 20;
    let mut rig = NodeRig::start("");
    let mut stalled = Strategy::attach(&rig);
    for _ in 0..ORDERS {
        stalled.order(terms(Side::Buy, LOTS, "19.00"));
    }
    for id in 1..=ORDERS {
        rig.instruct(Command::FillMany { count: LOTS });
        rig.buy(id, 1, "20.01").text();
    }
    rig.wait_log("client strategy is detached: it is not reading its reports");
    stalled.settle(&mut rig);
    assert_eq!(stalled.tally.fills, ORDERS * LOTS);
}

/// Attaches as `cli` without the library, and lets `spoil` at its ring of requests.
fn misbehave(rig: &NodeRig, spoil: impl FnOnce(File), complaint: &str) {
    let mut socket = unix::connect(rig.home(0).client_socket()).unwrap();
    socket.set_read_timeout(Some(TIMEOUT)).unwrap();
    let (mut buffer, mut frame): (Buffer, _) = ([0; _], Vec::new());
    let hello = Hello { client: "cli".parse().unwrap(), instance: 1, start: Start::Now };
    let length = hello.encode(&mut buffer);
    put_frame(&mut frame, &buffer[..length]);
    socket.write_all(&frame).unwrap();
    let (_, rings) = unix::recv_with_fds(&socket, &mut buffer).unwrap();
    spoil(rings.into_iter().next().unwrap().into());
    let mut last_message = Vec::new();
    socket.read_to_end(&mut last_message).unwrap();
    assert_says(&String::from_utf8_lossy(&last_message), complaint);
    rig.wait_log(&format!("client cli is detached: {complaint}"));
}

#[test]
fn a_client_that_writes_garbage_into_its_ring_is_detached_and_harms_no_other() {
    let (mut rig, mut strategy) = with_strategy(setup(""));
    let random_bytes = |ring: File| {
        let mut noise = vec![0; ring.metadata().unwrap().len() as usize];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        ring.write_all_at(&noise, 0).unwrap();
    };
    let malformed_request = |ring: File| {
        let mut ring = Producer::attach(Region::from_fd(ring.into()).unwrap()).unwrap();
        assert!(ring.push(b"this is no request"));
    };
    strategy.trade(100);
    misbehave(&rig, random_bytes, "its ring is corrupt");
    strategy.trade(100);
    misbehave(&rig, malformed_request, "it sent a malformed request");
    rig.buy(1, 10, "19.00").text();
    strategy.settle(&mut rig);
}

#[test]
fn a_stored_cursor_resumes_with_the_next_report_even_after_a_restart() {
    let mut rig = NodeRig::start("");
    let mut before = Strategy::attach(&rig);
    before.trade(300);
    let stored = serde_json::to_string(before.client.cursor()).unwrap();
    drop(before.client);
    rig.instruct(Command::FillMany { count: 10 });
    rig.restart();

    let cursor: Cursor = serde_json::from_str(&stored).unwrap();
    let mut after = Strategy::new(rig.options("strategy").resume(cursor).connect().unwrap(), 1);
    after.tally = before.tally;
    after.trade(300);
    after.settle(&mut rig);

    drop(after.client);
    let mut again = Strategy::new(rig.options("strategy").replay().connect().unwrap(), 2);
    again.settle(&mut rig);
    assert_eq!(again.tally.fills, after.tally.fills);
    assert_eq!(again.tally.position, after.tally.position);
}

#[test]
fn a_cursor_from_another_journal_is_refused() {
    let (ours, theirs) = (NodeRig::start(""), NodeRig::start(""));
    let mut strategy = Strategy::attach(&theirs);
    strategy.order(resting());
    let resumed = ours.options("strategy").resume(strategy.client.cursor().clone()).connect();
    assert_says(&resumed.err().unwrap().to_string(), "belongs to another journal");
}

#[test]
fn an_order_that_waited_out_an_outage_is_refused_as_stale() {
    let (mut rig, mut strategy) = with_strategy(setup("max_request_age_ms = 200"));
    rig.stop();
    let id = strategy.client.send(resting()).unwrap();
    let sent = std::time::Instant::now();
    rig.restart();
    wait_for("the order to age", || (sent.elapsed().as_millis() > 250).then_some(()));
    assert_eq!(strategy.answer(id).reason.unwrap().cause, Cause::Stale);
    assert_eq!(rig.summary().arrivals, 0);
}

#[test]
fn a_client_over_tcp_trades_through_a_restart() {
    let (mut rig, address) = listening();
    let client = Options::new("strategy").tcp(address, KEY).timeout(TIMEOUT).connect().unwrap();
    let mut strategy = Strategy::new(client, 0);
    strategy.trade(500);
    rig.start_node(0).unwrap();
    strategy.trade_and_settle(500, &mut rig);
}

#[test]
fn a_reload_ends_the_use_of_a_key_that_was_replaced() {
    let (mut rig, address) = listening();
    let connect = |key| Options::new("strategy").tcp(address, key).timeout(TIMEOUT).connect();
    let _attached = connect(KEY).unwrap();
    rig.write("secrets/strategy", "the strategy's next key");
    assert_says(&rig.run("reload").text(), "client strategy's key has changed");
    rig.wait_status(0, "it to be detached", |it| it["clients"] == json!([])).unwrap();
    assert!(matches!(connect(KEY).err(), Some(Error::Denied(_))));
    connect("the strategy's next key").unwrap();
}

#[test]
fn an_order_that_waits_in_tcp_while_the_node_is_frozen_is_refused_as_stale() {
    let (mut rig, address) = listening();
    rig.configure("client_listen", "max_request_age_ms = 100\nclient_listen");
    rig.restart();
    let mut client = Options::new("strategy").tcp(address, KEY).timeout(TIMEOUT).connect().unwrap();
    let node = rig.nodes[0].as_ref().unwrap();
    node.pause(true).unwrap();
    // The signal takes a moment, so the order is sent only once the node has been silent.
    assert!(client.wait(Duration::from_millis(20)).unwrap().is_none());
    let order = postern_client::Terms::market("DEMO".parse().unwrap(), Side::Buy, 1);
    client.send(order).unwrap();
    assert!(client.wait(Duration::from_millis(500)).unwrap().is_none());
    node.pause(false).unwrap();
    let answer = next_report(&mut client);
    assert_eq!(answer.reason.map(|it| it.cause), Some(Cause::Stale));
}

#[test]
fn tcp_refuses_a_wrong_key_a_client_with_none_and_another_protocol() {
    let (rig, address) = listening();
    for (name, key) in [("strategy", "some other client's key"), ("cli", KEY), ("cli", "")] {
        let refused = Options::new(name).tcp(address, key).timeout(TIMEOUT).connect().err();
        assert!(matches!(&refused, Some(Error::Denied(why)) if why.contains("key")), "{refused:?}");
    }
    let mut browser = TcpStream::connect(address).unwrap();
    browser.set_read_timeout(Some(TIMEOUT)).unwrap();
    browser.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    browser.read_to_end(&mut Vec::new()).unwrap();
    assert_eq!(rig.status(0).unwrap()["clients"], json!([]));
    assert!(!rig.log(0).contains(KEY));
}

#[test]
fn the_example_strategy_buys_and_follows_its_order_to_the_end() {
    let example = std::path::Path::new(POSTERN).with_file_name("examples/strategy");
    if !example.exists() {
        return postern_testkit::skip(
            "needs the example, which testing the whole workspace builds",
        );
    }
    let rig = NodeRig::start("");
    let printed = ran(std::process::Command::new(example).arg(rig.home(0).client_socket())).text();
    assert!(printed.starts_with("accepted: order 1 is open, 0 filled\n"), "{printed}");
    assert!(printed.ends_with("fill: order 1 is filled, 100 filled\n"), "{printed}");
}

#[test]
fn the_readme_shows_the_example_as_it_is() {
    let example = include_str!("../../../client/examples/strategy.rs");
    assert!(include_str!("../../../../README.md").contains(example));
    assert!(example.lines().count() <= 30);
}
