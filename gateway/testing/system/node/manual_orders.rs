//! What `postern order` puts in its requests, as a stand-in for the node reads them.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};

use postern_api::protocol::{Buffer, Downstream, Welcome, put_frame};
use postern_api::{Action, Operator, Order, Place, Report, Request, RequestId};

use crate::support::*;

fn receive(link: &mut UnixStream) -> Vec<u8> {
    let mut length = [0; 2];
    link.read_exact(&mut length).unwrap();
    let mut message = vec![0; u16::from_le_bytes(length).into()];
    link.read_exact(&mut message).unwrap();
    message
}

fn send(link: &mut UnixStream, version: u8, message: &Downstream) {
    let mut buffer: Buffer = [0; _];
    let length = message.encode(&mut buffer);
    buffer[6] = version;
    let mut frame = Vec::new();
    put_frame(&mut frame, &buffer[..length]);
    link.write_all(&frame).unwrap();
}

/// Welcomes a client, and reads its first request.
fn accept(listener: &UnixListener, version: u8) -> (UnixStream, Request) {
    let (mut link, _) = wait_for("the command to attach", || listener.accept().ok());
    receive(&mut link);
    let welcome = Welcome { journal: 1, next_order: 1, next_change: RequestId::CHANGES + 1 };
    send(&mut link, version, &Downstream::Welcome(welcome));
    send(&mut link, version, &Downstream::Progress(Place::default()));
    let request = Request::decode(&receive(&mut link)).unwrap();
    (link, request)
}

/// Runs a command against a node that drops its first link. Returns the request and its repeat,
/// and what the command printed.
fn attempts(version: u8, line: &str) -> ([Request; 2], String) {
    let rig = NodeRig::new(setup(""));
    std::fs::create_dir_all(rig.path("data/a")).unwrap();
    let listener = UnixListener::bind(rig.path("data/a/client.sock")).unwrap();
    listener.set_nonblocking(true).unwrap();
    let node = std::thread::spawn(move || {
        let first = accept(&listener, version).1;
        let (mut link, repeat) = accept(&listener, version);
        let terms = if let Action::New(terms) = repeat.action { terms } else { Terms::default() };
        let mut report = Report::new(Kind::Status, Order::pending(repeat.order(), terms));
        report.request = Some(repeat.id);
        send(&mut link, version, &Downstream::Report(report));
        [first, repeat]
    });
    let printed = rig.run(line).text();
    (node.join().unwrap(), printed)
}

const BUY: &str = "order new --instrument DEMO --side buy --qty 100 --price 20";

#[test]
fn every_request_and_its_repeat_is_manual_and_names_the_operator() {
    let unnamed = Operator { manual: Some(true), ..Operator::default() };
    let named =
        Operator { id: "JSMITH".parse().unwrap(), location: "US,IL".parse().unwrap(), ..unnamed };
    for command in [BUY, "order cancel --id 1", "order replace --id 1 --qty 50"] {
        for (flags, operator) in [("", unnamed), ("--operator JSMITH --location US,IL", named)] {
            let (requests, _) = attempts(2, &format!("{command} {flags}"));
            assert_eq!(requests.map(|request| request.operator), [operator; 2], "{command}");
        }
    }
}

#[test]
fn a_gateway_of_version_0_is_sent_a_plain_order_with_no_operator() {
    let (requests, _) = attempts(0, BUY);
    assert_eq!(requests.map(|request| request.operator), [Operator::default(); 2]);
}

#[test]
fn a_minimum_quantity_is_sent_and_shown() {
    let (_, printed) = attempts(2, &format!("{BUY} --tif ioc --min-qty 40"));
    assert_eq!(printed, "order 1: buy 100 DEMO at 20.00, ioc, at least 40: pending, 0 filled\n");
}
