//! MOEX's side of TWIME ASTS.
//!
//! This is an independent implementation. It shares only the schema with the gateway, so that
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
use crate::acceptor::{Acceptor, Context, Ending, Frame, LinkId};
use crate::control::{Decoded, Fault, LogonState, Rule};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::market::Event;
use crate::order_table::OrderTable;
use crate::outbound::Outbound;
use crate::rejection::{Outcome, Rejection};
use crate::throttle::Meter;

/// The exchange's gateway for one login: both endpoints, which share all their state.
#[derive(Default)]
struct Gateway {
    settings: Settings,
    password: Vec<u8>,
    former_passwords: Vec<Vec<u8>>,
    last_connected: Option<u64>,
    outbound: Outbound,
    /// The lowest number that can still be replayed.
    oldest: u64,
    /// The interval that the member logged on with.
    keep_alive: u64,
    heartbeat_meter: Meter,
    order_meter: Meter,
    orders: OrderTable<orders::OrderExtras>,
    faults: Faults,
}

impl Gateway {
    pub fn new(settings: Settings) -> Self {
        Self {
            password: settings.password.text().into(),
            outbound: Outbound::new(settings.first_seq_no.into()),
            oldest: settings.first_seq_no.into(),
            order_meter: Meter::new(settings.order_throttle),
            settings,
            ..Self::default()
        }
    }

    fn dispatch(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) -> Outcome {
        let established = self.outbound.hear(link, cx.now.mono);
        let misplaced =
            |text| Err(Rejection::new(terminate::INVALID_MESSAGE, Rule::Handshake, text));
        match frame::open(&self.settings, frame)? {
            Message::Terminate(_) => self.terminate(cx, link, &finished()),
            Message::Establish(_) if established => return misplaced("a second Establish"),
            Message::Establish(m) => self.establish(cx, link, &m),
            _ if !established => return misplaced("the session is not established"),
            Message::Sequence(m) => self.heartbeat(cx, &m)?,
            Message::RetransmitRequest(m) => self.retransmit(cx, &m)?,
            Message::ChangePassword(m) => self.change_password(cx, &m),
            message => {
                let request = request::read(&message, frame::compliance_id(frame));
                self.handle_request(cx, link, request.expect("no other template is let in"))?;
            }
        }
        Ok(())
    }

    /// Sends an unnumbered message to the member that is logged on, behind any replay.
    fn send(&mut self, cx: &mut Context, body: impl Body) {
        self.outbound.send(cx, &frame::write(&self.settings, body));
    }

    /// Stores a message that bears [`next_number`](Self::next_number), and sends it.
    fn publish(&mut self, cx: &mut Context, body: impl Body) {
        self.outbound.publish(cx, &frame::write(&self.settings, body));
    }

    fn next_number(&self) -> u32 {
        self.outbound.next() as u32
    }
}

fn finished() -> Rejection {
    Rejection::blameless(terminate::FINISHED, "finished")
}

impl Acceptor for Gateway {
    fn frame(&self, bytes: &[u8]) -> Option<Frame> {
        frame::measure(&self.settings, bytes)
    }

    fn decode(&self, frame: &[u8]) -> Decoded {
        frame::decode(frame)
    }

    fn state(&self) -> LogonState {
        self.outbound.state(0)
    }

    fn check_trade_change(&self, _: Option<Price>) -> Result<(), &'static str> {
        Err("TWIME has no message for a bust or a correction")
    }

    fn handle_open(&mut self, cx: &mut Context, link: LinkId) {
        self.admit(cx, link);
    }

    fn handle_frame(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) {
        if let Err(rejection) = self.dispatch(cx, link, frame) {
            self.terminate(cx, link, &rejection);
        }
    }

    fn handle_close(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        self.outbound.log_off(cx, link, ending);
    }

    fn handle_event(&mut self, cx: &mut Context, event: &Event) {
        self.report_event(cx, event);
    }

    fn handle_fault(&mut self, cx: &mut Context, fault: Fault) -> Result<(), &'static str> {
        let active = self.outbound.link().ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::ForgetHistory => self.oldest = self.outbound.next(),
            Fault::SendLapsed => active.map(|_| self.send_heartbeat(cx))?,
            Fault::SendRaw(bytes) => cx.send(active?, &bytes),
            Fault::Terminate { code: 256.. } => return Err("a TerminationCode is at most 255"),
            Fault::Terminate { code } => {
                self.terminate(cx, active?, &Rejection { code, ..finished() })
            }
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_day(&mut self, cx: &mut Context) {
        if let Some(link) = self.outbound.link() {
            self.terminate(cx, link, &finished());
        }
        self.outbound.begin_day();
        self.orders.begin_day();
        self.oldest = self.outbound.next();
    }

    fn poll(&mut self, cx: &mut Context) -> usize {
        self.outbound.poll(cx) + self.poll_timers(cx)
    }
}
