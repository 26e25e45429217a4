//! MOEX's side of TWIME ASTS.
//!
//! This is a second reading of the protocol. It shares only the schema with the gateway, so that
//! a misunderstanding on one side shows as a disagreement.

mod codes;
mod frame;
mod liveness;
mod logon;
mod orders;
mod report;
mod request;
mod retransmit;
mod settings;

/// Codecs generated from the TWIME schema, for scripting a member.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/twime.rs"));
}

use postern_api::Price;

use self::codes::terminate;
use self::frame::Body;
pub use self::settings::Settings;
use self::wire::Message;
use crate::acceptor::{Acceptor, Desk, Ending, Frame, LinkId};
use crate::control::{Decoded, Fault, LogonState, Rule};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::feed::Feed;
use crate::lobby::Lobby;
use crate::market::Event;
use crate::offence::{Offence, Outcome};
use crate::roster::Roster;
use crate::throttle::Meter;

/// The exchange's gateway for one login: both endpoints, which share all their state.
pub(crate) struct Gateway {
    settings: Settings,
    password: Vec<u8>,
    former_passwords: Vec<Vec<u8>>,
    lobby: Lobby,
    last_connected: Option<u64>,
    feed: Feed,
    /// The lowest number that can still be replayed.
    oldest: u64,
    /// The interval that the member logged on with.
    keep_alive: u64,
    heartbeat_meter: Meter,
    order_meter: Meter,
    roster: Roster<orders::Notes>,
    faults: Faults,
}

impl Gateway {
    pub fn new(settings: Settings) -> Self {
        Self {
            password: settings.password.text().into(),
            former_passwords: Vec::new(),
            lobby: Lobby::default(),
            last_connected: None,
            feed: Feed::new(settings.first_seq_no.into()),
            oldest: settings.first_seq_no.into(),
            keep_alive: 0,
            heartbeat_meter: Meter::new(None),
            order_meter: Meter::new(settings.order_throttle),
            roster: Roster::new(),
            faults: Faults::default(),
            settings,
        }
    }

    fn dispatch(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) -> Outcome {
        let established = self.feed.hear(link, desk.now.mono);
        let misplaced = |text| Err(Offence::new(terminate::INVALID_MESSAGE, Rule::Handshake, text));
        match frame::open(&self.settings, frame)? {
            Message::Terminate(_) => self.terminate(desk, link, &finished()),
            Message::Establish(_) if established => return misplaced("a second Establish"),
            Message::Establish(m) => self.establish(desk, link, &m),
            _ if !established => return misplaced("the session is not established"),
            Message::Sequence(m) => self.heartbeat(desk, &m)?,
            Message::RetransmitRequest(m) => self.retransmit(desk, &m)?,
            Message::ChangePassword(m) => self.change_password(desk, &m),
            message => {
                let request = request::read(&message, frame::compliance_id(frame));
                self.handle_request(desk, link, request.expect("no other template is let in"))?;
            }
        }
        Ok(())
    }

    /// Sends an unnumbered message to the member that is logged on, behind any replay.
    fn send(&mut self, desk: &mut Desk, body: impl Body) {
        self.feed.send(desk, &frame::write(&self.settings, body));
    }

    /// Files a message that bears [`next_number`](Self::next_number), and sends it.
    fn publish(&mut self, desk: &mut Desk, body: impl Body) {
        self.feed.publish(desk, &frame::write(&self.settings, body));
    }

    fn next_number(&self) -> u32 {
        self.feed.next() as u32
    }
}

fn finished() -> Offence {
    Offence::blameless(terminate::FINISHED, "finished")
}

impl Acceptor for Gateway {
    fn frame(&self, bytes: &[u8]) -> Option<Frame> {
        frame::measure(&self.settings, bytes)
    }

    fn decode(&self, frame: &[u8]) -> Decoded {
        frame::spell_out(frame)
    }

    fn state(&self) -> LogonState {
        self.feed.state(0)
    }

    fn check_trade_change(&self, _: Option<Price>) -> Result<(), &'static str> {
        Err("TWIME has no message for a bust or a correction")
    }

    fn handle_open(&mut self, desk: &mut Desk, link: LinkId) {
        self.admit(desk, link);
    }

    fn handle_frame(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) {
        if let Err(offence) = self.dispatch(desk, link, frame) {
            self.terminate(desk, link, &offence);
        }
    }

    fn handle_close(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        self.log_off(desk, link, ending);
    }

    fn handle_event(&mut self, desk: &mut Desk, event: &Event) {
        self.report_event(desk, event);
    }

    fn handle_fault(&mut self, desk: &mut Desk, fault: Fault) -> Result<(), &'static str> {
        let active = self.feed.link().ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::ForgetHistory => self.oldest = self.feed.next(),
            Fault::SendLapsed => active.map(|_| self.send_heartbeat(desk))?,
            Fault::SendRaw(bytes) => desk.send(active?, &bytes),
            Fault::Terminate { code: 256.. } => return Err("a TerminationCode is at most 255"),
            Fault::Terminate { code } => {
                self.terminate(desk, active?, &Offence { code, ..finished() })
            }
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_day(&mut self, desk: &mut Desk) {
        if let Some(link) = self.feed.link() {
            self.terminate(desk, link, &finished());
        }
        self.feed.begin_day();
        self.roster.begin_day();
        self.oldest = self.feed.next();
    }

    fn poll(&mut self, desk: &mut Desk) -> usize {
        self.feed.poll(desk) + self.poll_timers(desk)
    }
}
