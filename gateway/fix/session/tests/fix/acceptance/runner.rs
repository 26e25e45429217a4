//! Plays one script.

use jiff::{SignedDuration, Timestamp};
use postern_api::session::{MILLISECOND, SECOND};
use postern_fix::{Config, Port, Role, Version};

use super::application::Echo;
use super::compare::compare;
use crate::owner::{Owner, config, seal};

const TICK: u64 = 100 * MILLISECOND;
/// Time passes only while a script waits, and for no longer than this at each step.
const TIMEOUT: u64 = 8 * SECOND;

struct Runner {
    us: Owner,
    role: Role,
    application: Echo,
    /// The HeartBtInt of the script's first Logon.
    seconds: u32,
    /// The id of our last TestRequest.
    test_id: String,
    /// The script's last step was to send something.
    provoked: bool,
    /// Whether a second connection, if there is one, is still open.
    second_open: bool,
}

/// Plays a script against a new session. As initiator, one written for an acceptor is reversed.
pub fn play(script: &str, version: Version, role: Role) -> Result<(), String> {
    let lines = (1..).zip(script.lines());
    let steps: Vec<_> =
        lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).collect();
    let (sender, target) = match version {
        _ if steps[0].1 == "eCONNECT" => ("TW", "ISLD"),
        Version::Fix42 => ("ISLD", "TW42"),
        Version::Fix44 => ("ISLD", "TW44"),
    };
    let config =
        Config { version, sender: sender.into(), target: target.into(), ..config(role, 2500) };
    let seconds = script.split('\x01').find_map(|field| field.strip_prefix("108="));
    let mut runner = Runner {
        us: Owner::new(config),
        role,
        application: Echo::default(),
        seconds: seconds.map_or(30, |seconds| seconds.parse().unwrap()),
        test_id: "TEST".into(),
        provoked: false,
        second_open: false,
    };
    for (at, &(number, line)) in steps.iter().enumerate() {
        runner.step(line).map_err(|why| format!("line {number}: {why}"))?;
        // Our Logon has gone first. It stands for the answer, where the script expects one.
        let answered = steps.get(at + 2).is_some_and(|(_, line)| line.contains("\x0135=A\x01"));
        if role == Role::Initiator && line == "iCONNECT" && !answered {
            runner.us.port.sent.remove(0);
        }
    }
    runner.is_quiet()
}

impl Runner {
    fn step(&mut self, line: &str) -> Result<(), String> {
        let (action, rest) = line.split_at(1);
        let (second, rest) = match rest.split_at(2) {
            (which @ ("1," | "2,"), rest) => (which == "2,", rest),
            _ => (false, rest),
        };
        let provoked = std::mem::replace(&mut self.provoked, matches!(action, "I" | "R"));
        match (action, rest, second) {
            ("i" | "e", "CONNECT", false) => self.connect(),
            ("i", "DISCONNECT", false) => self.us.connected = false,
            ("e", "DISCONNECT", false) => return self.expect_disconnect(provoked),
            ("I" | "R", _, false) => self.send(rest),
            ("E", _, false) => return self.expect(rest),
            // Connections are the owner's, who turns a second away while the session is up.
            ("i", "CONNECT", true) => self.second_open = true,
            ("I", _, true) => self.second_open = !self.us.session.is_up(),
            ("e", "DISCONNECT", true) if !self.second_open => {}
            _ => return Err(format!("cannot follow {line:?}")),
        }
        Ok(())
    }

    fn connect(&mut self) {
        let port = &mut self.us.port;
        port.next_in = 1;
        port.next_out = 1;
        port.store = [].into();
        self.us.connect();
        if self.role == Role::Initiator {
            self.us.session.log_on(self.seconds, &mut self.us.port, |_| {});
        }
    }

    fn send(&mut self, message: &str) {
        let now = Timestamp::from_nanosecond(self.us.port.now().wall.into()).unwrap();
        let mut message =
            message.replace("\x01112=TEST\x01", &format!("\x01112={}\x01", self.test_id));
        while let Some((before, rest)) = message.split_once("<TIME") {
            let (shift, after) = rest.split_once('>').unwrap();
            let shift = if shift.is_empty() { 0 } else { shift.parse().unwrap() };
            let time = (now + SignedDuration::from_secs(shift)).strftime("%Y%m%d-%H:%M:%S");
            message = format!("{before}{time}{after}");
        }
        self.us.receive_with(&seal(message.as_bytes()), &mut |message, session, port| {
            self.application.take(message, session, port);
        });
    }

    /// Waits until our side sends something or hangs up.
    fn wait(&mut self) {
        for _ in 0..TIMEOUT / TICK {
            if self.us.connected && self.us.port.sent.is_empty() {
                self.us.wait(TICK);
            }
        }
    }

    fn expect(&mut self, expected: &str) -> Result<(), String> {
        self.wait();
        if self.us.port.sent.is_empty() {
            return Err("nothing was sent".into());
        }
        compare(expected, &self.us.port.sent.remove(0), &mut self.test_id)
    }

    fn expect_disconnect(&mut self, provoked: bool) -> Result<(), String> {
        if !provoked {
            self.wait();
        }
        self.is_quiet()?;
        if self.us.connected { Err("the connection stays open".into()) } else { Ok(()) }
    }

    fn is_quiet(&self) -> Result<(), String> {
        let unexpected = self.us.port.sent.first();
        unexpected.map_or(Ok(()), |sent| Err(format!("{} was not expected", sent.escape_ascii())))
    }
}
