//! The exchange in real time, on loopback, with its control socket.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use postern_sim::{Command, Query, Remote, run};
use postern_testkit::wait_for;
use serde_json::Value;

use crate::config::load;
use crate::member::{Member, take_messages};
use crate::rig::{SESSION, assert_heard};

/// Stops the exchange even when the test panics.
struct Stopper<'a>(&'a AtomicBool);

impl Drop for Stopper<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn with_exchange(test: impl FnOnce(Remote, &Path)) {
    let ((directory, config), stop) = (load("", ""), AtomicBool::new(false));
    let socket = directory.path().join("sim.sock");
    std::thread::scope(|scope| {
        let _stopper = Stopper(&stop);
        scope.spawn(|| run(config.unwrap(), &stop).unwrap());
        test(wait_for("the control socket", || Remote::connect(&socket).ok()), &socket);
    });
    assert!(!socket.exists());
}

fn receive(stream: &mut TcpStream, count: usize) -> Vec<Value> {
    let (mut bytes, mut messages, mut chunk) = (Vec::new(), Vec::new(), [0; 1024]);
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    while messages.len() < count {
        let len = stream.read(&mut chunk).unwrap();
        assert_ne!(len, 0, "closed after {messages:?}");
        bytes.extend(&chunk[..len]);
        messages.extend(take_messages(&mut bytes));
    }
    messages
}

#[test]
fn a_member_trades_over_tcp_while_a_remote_steers() {
    with_exchange(|mut remote, _| {
        let session = SESSION.to_owned();
        let state = remote.control(Query::Session { session: session.clone() }).unwrap();
        let mut stream = TcpStream::connect(state.session().unwrap().endpoints[0]).unwrap();
        let mut member = Member::new(postern_hw::clock::system().wall);
        let opening = [member.negotiate(), member.establish(), member.order(1)].concat();
        stream.write_all(&opening).unwrap();
        assert_heard!(receive(&mut stream, 3), [{"id": 501}, {"id": 504}, {"id": 522}]);

        remote.control(Command::FillMany { count: 10 }).unwrap().done().unwrap();
        assert_eq!(receive(&mut stream, 10)[9]["OrdStatus"], "Filled");
        let ledger = remote.control(Query::Ledger).unwrap().orders().unwrap();
        assert_eq!((ledger[0].filled, ledger[0].trades.len()), (10, 10));
        let transcript = remote.control(Query::Transcript { session, from: 0 }).unwrap();
        assert_eq!(transcript.transcript().unwrap().len(), 16);
    });
}

#[test]
fn the_control_socket_answers_each_line_with_a_line() {
    with_exchange(|_, socket| {
        let mut stream = postern_hw::unix::connect(socket).unwrap();
        let lines = [
            r#"{"inject":{"session":"cme","fault":{"fail-over":"after-next-order"}}}"#,
            r#"{"fill":{"order":1}}"#,
            "nonsense",
            r#"{"query":"open-orders"}"#,
        ];
        writeln!(stream, "{}", lines.join("\n")).unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        let answers = std::io::read_to_string(stream).unwrap();
        let [done, refused, garbled, orders] = answers.lines().collect::<Vec<_>>()[..] else {
            panic!("{answers}");
        };
        assert_eq!([done, refused], [r#""done""#, r#"{"refused":"there is no such order"}"#]);
        assert!(garbled.contains("not a command"), "{garbled}");
        assert_eq!(orders, r#"{"orders":[]}"#);
    });
}

#[test]
fn an_address_that_is_taken_is_named() {
    let holder = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = holder.local_addr().unwrap().to_string();
    let (_directory, config) = load("127.0.0.1:0", &address);
    let error = run(config.unwrap(), &AtomicBool::new(true)).unwrap_err().to_string();
    assert_eq!(error, format!("cannot listen on {address}: address already in use"));
}
