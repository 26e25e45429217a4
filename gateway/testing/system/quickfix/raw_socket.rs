//! The FIX acceptor, tested from a plain socket.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use postern_fix::{Version, Writer, frame};
use postern_hw::clock;
use postern_testkit::wait_for;

use crate::shell::{assert_says, on_node};
use crate::site::{FixMessage, PASSWORD, Site, buy};

struct Socket {
    stream: TcpStream,
    inbox: Vec<u8>,
    sender: &'static str,
    next: u32,
}

impl Socket {
    fn connect(site: &Site, node: usize) -> Self {
        let stream = TcpStream::connect(site.fix_addresses[node]).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        Self { stream, inbox: Vec::new(), sender: "OMS", next: 1 }
    }

    fn logged_on(site: &Site, node: usize) -> Self {
        let mut socket = Self::connect(site, node);
        socket.log_on(PASSWORD).unwrap().must_have("35=A|34=1");
        socket
    }

    fn log_on(&mut self, password: &str) -> Option<FixMessage> {
        self.ask(&format!("35=A|98=0|108=30|141=Y|554={password}"))
    }

    /// Sends a message, and returns the next that comes.
    fn ask(&mut self, message: &str) -> Option<FixMessage> {
        let (mut writer, now) = (Writer::default(), clock::system().wall);
        let mut fields = message.split('|').map(|field| field.split_once('=').unwrap());
        writer.begin(fields.next().unwrap().1.as_bytes()).number(34, self.next);
        writer.text(49, self.sender).time(52, now).text(56, "POSTERN");
        fields.for_each(|(tag, value)| _ = writer.text(tag.parse().unwrap(), value));
        message.starts_with("35=D").then(|| writer.time(60, now));
        self.next += 1;
        self.stream.write_all(writer.finish(Version::Fix44)).unwrap();
        self.receive()
    }

    /// The next message but for TestRequests, or `None` once the connection is closed.
    fn receive(&mut self) -> Option<FixMessage> {
        loop {
            while let Some(length) = frame::length(&self.inbox, 1 << 16).unwrap() {
                let text = String::from_utf8_lossy(&self.inbox[..length]).replace('\x01', "|");
                self.inbox.drain(..length);
                if !text.contains("|35=1|") {
                    return Some(FixMessage(text));
                }
            }
            let mut chunk = [0; 4096];
            match self.stream.read(&mut chunk) {
                Ok(0) => return None,
                Err(error) if error.kind() == std::io::ErrorKind::ConnectionReset => return None,
                read => self.inbox.extend(&chunk[..read.unwrap()]),
            }
        }
    }
}

#[test]
fn only_a_known_comp_id_with_its_password_logs_on_and_only_once() {
    let site = Site::start(false);
    for password in ["", "a-key-of-enough-character", "a-key-of-enough-charactersx"] {
        assert!(Socket::connect(&site, 0).log_on(password).is_none());
    }
    assert!(Socket { sender: "OTHER", ..Socket::connect(&site, 0) }.log_on(PASSWORD).is_none());
    assert!(Socket::connect(&site, 0).ask(&buy("a", 1, "20.01")).is_none());

    let mut first = Socket::logged_on(&site, 0);
    assert!(Socket::connect(&site, 0).log_on(PASSWORD).is_none());
    first.ask("35=1|112=here").unwrap().must_have("35=0|34=2|112=here");
    assert_eq!(site.rig.status(0).unwrap()["fix_logons"][0], "oms");
    let native = site.rig.client("oms").err().unwrap().to_string();
    assert!(native.contains("oms is a FIX client"), "{native}");

    assert!(site.rig.log(0).contains("is logged on already") && !site.rig.log(0).contains("a-key"));
    for file in site.rig.home(0).journal().read_dir().unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap();
        assert!(!String::from_utf8_lossy(&bytes).contains(PASSWORD));
    }
}

#[test]
fn a_standby_refuses_a_logon_and_a_failover_logs_the_oms_off() {
    let mut site = Site::start(true);
    assert!(Socket::connect(&site, 1).log_on(PASSWORD).is_none());
    let mut socket = Socket::logged_on(&site, 0);
    let _ = on_node(&site.rig, 0, "failover");
    while let Some(last) = socket.receive() {
        last.must_have("35=5|58=this node is stopping");
    }
    site.rig.wait_status(1, "it to lead", |status| status["role"] == "primary").unwrap();
    Socket::logged_on(&site, 1);
}

#[test]
fn a_risk_refusal_names_its_limit() {
    let mut site = Site::start(false);
    let refusal = Socket::logged_on(&site, 0).ask(&buy("big", 1001, "20.00")).unwrap();
    refusal.must_have("11=big|150=8|39=8|103=3|58=quantity 1001 is above max_qty 1000");
    assert_eq!(site.rig.summary().unwrap().arrivals, 0);
    let notes = on_node(&site.rig, 0, "journal dump --kind note").out;
    assert!(notes.contains("ClOrdID big is request 1"));
}

#[test]
fn a_hostile_cl_ord_id_is_echoed_exactly_or_rejected() {
    let site = Site::start(false);
    let mut socket = Socket::logged_on(&site, 0);
    for name in ["39=2", "8=FIX.4.4 10=000", "%s{}\"\\'", &"x".repeat(64)] {
        let answer = socket.ask(&buy(name, 1, "19.00")).unwrap();
        assert_eq!(answer.must_have("150=0|39=0").get(11), name);
    }
    for name in ["caf\u{e9}", &"x".repeat(65)] {
        socket.ask(&buy(name, 1, "19.00")).unwrap().must_have("35=3|371=11|373=6");
    }
    socket.ask(&buy("a|38=999", 1, "19.00")).unwrap().must_have("35=3|371=38|373=13");
}

#[test]
fn an_absurd_body_length_ends_the_connection_at_once() {
    let site = Site::start(false);
    let [mut anonymous, mut member] = [Socket::connect(&site, 0), Socket::logged_on(&site, 0)];
    for socket in [&mut anonymous, &mut member] {
        socket.stream.write_all(b"8=FIX.4.4\x019=9999999999").unwrap();
    }
    member.receive().unwrap().must_have("35=5|58=a message is too long");
    assert!(member.receive().is_none() && anonymous.receive().is_none());
    wait_for("the reason", || site.rig.log(0).contains("its message is too long").then_some(()));
}

#[test]
fn connections_that_never_log_on_are_closed_and_keep_nobody_out() {
    let site = Site::start(false);
    let mut silent: Vec<_> = (0..80).map(|_| Socket::connect(&site, 0)).collect();
    Socket::logged_on(&site, 0);
    assert!(silent.iter_mut().all(|anonymous| anonymous.receive().is_none()));
}

#[test]
fn check_refuses_a_fix_client_that_could_not_be_served() {
    let twin = "[[client]]\nname = \"x\"\nid = 9\nfix_comp_id = \"OMS\"";
    for (tables, cause) in [
        (twin, "needs a key_file"),
        (&format!("{twin}\nkey_file = \"secrets/oms\""), "two clients have this fix_comp_id"),
        ("[journal]\nkeep_days = 1", "keep_days to be 2 or more"),
    ] {
        assert_says(&on_node(&Site::written(false, tables).rig, 0, "check").err, cause);
    }
}
