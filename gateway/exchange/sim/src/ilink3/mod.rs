//! CME's side of iLink 3.
//!
//! This is an independent implementation. It shares only the schema with the gateway, so that
//! a misunderstanding on one side shows as a disagreement.

mod business;
mod codes;
mod encode;
mod envelope;
mod field;
mod firm;
mod frame;
mod history;
mod inbound;
mod key;
mod liveness;
mod logon;
mod mass;
mod orders;
mod parties;
mod report;
mod request;
mod retransmit;
mod selection;
mod sender;
mod settings;
mod status;
mod trades;

/// Codecs generated from the iLink 3 schema, for scripting a member.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/ilink3.rs"));
}

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use self::codes::terminate;
use self::firm::{Firm, lock};
use self::history::History;
use self::inbound::InboundSequence;
pub use self::key::{Key, KeyError};
use self::liveness::{Peer, Stage};
use self::parties::PartyDetails;
use self::report::Report;
pub use self::settings::{GatewayKind, Settings};
use self::wire::Message;
use crate::acceptor::{Acceptor, Context, Ending, Frame, LinkId, SECOND};
use crate::control::{Decoded, Fault, LogonState, Rule};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::market::{Event, OrderId};
use crate::rejection::{Outcome, Rejection, over_rate};
use crate::throttle::{Meter, Rate};

/// The exchange's gateway for one session: both endpoints, which share all their state.
#[derive(Default)]
struct Gateway {
    settings: Settings,
    firm: Arc<Mutex<Firm>>,
    peers: BTreeMap<LinkId, Peer>,
    /// The connection that is established at the primary.
    active: Option<LinkId>,
    /// The greatest UUID ever accepted, this week or before.
    last_uuid: u64,
    /// The last RequestTimestamp at the primary, and the last at the backup.
    last_timestamps: [u64; 2],
    /// Whether the endpoints have ever swapped roles.
    has_failed_over: bool,
    inbound: InboundSequence,
    history: History,
    replay: Option<retransmit::Replay>,
    mass_status: Option<status::MassStatus>,
    /// The definition on demand that waits for its request.
    definition: Option<(request::Header, PartyDetails)>,
    extras: BTreeMap<OrderId, orders::OrderExtras>,
    /// Numbers the reports that are not about a trade.
    last_report: u64,
    order_meter: Meter,
    cancel_meter: Meter,
    session_meter: Meter,
    faults: Faults,
    writer: frame::Writer,
}

impl Gateway {
    fn new(settings: Settings, firm: Arc<Mutex<Firm>>) -> Self {
        Self {
            order_meter: Meter::new(settings.order_throttle),
            cancel_meter: Meter::new(settings.cancel_throttle),
            session_meter: Meter::new(settings.session_throttle),
            settings,
            firm,
            ..Self::default()
        }
    }

    fn uuid(&self) -> u64 {
        self.history.current.uuid
    }

    fn dispatch(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) -> Outcome {
        let message = &frame::open(frame)?;
        let segment = self.settings.only_segment();
        let listed = field::Listed { instruments: &cx.market.instruments, segment };
        if let Some(request) = request::read(message, frame, listed) {
            self.require_active(link)?;
            return self.handle_request(cx, link, request);
        }
        if self.active == Some(link) {
            self.abandon_definition(cx);
        }
        let within_rate = match self.session_meter.count(cx.now.mono) {
            Rate::Terminate => return Err(over_rate(terminate::RATE)),
            rate => rate == Rate::Within,
        };
        match message {
            Message::Negotiate500(m) => self.negotiate(cx, link, m),
            Message::Establish503(m) => self.establish(cx, link, m),
            Message::Terminate507(m) => self.answer_terminate(cx, link, m),
            Message::Sequence506(_) | Message::RetransmitRequest508(_) if !within_rate => {
                over_rate(terminate::RATE).record(cx);
                Ok(())
            }
            Message::Sequence506(m) => self.sequence(cx, link, m),
            Message::RetransmitRequest508(m) => self.retransmit(cx, link, m),
            _ => Err(Rejection::new(terminate::UNDECODABLE, Rule::Framing, "only CME sends that")),
        }
    }

    fn require_active(&self, link: LinkId) -> Outcome {
        let (code, text) = match self.peers[&link].stage {
            _ if self.active == Some(link) => return Ok(()),
            Stage::Established { .. } => (terminate::OTHER, "a standby carries no business"),
            Stage::Negotiated => (terminate::NOT_ESTABLISHED, "the session is not established"),
            _ => (terminate::NOT_NEGOTIATED, "the session is not negotiated"),
        };
        Err(Rejection::new(code, Rule::Handshake, text))
    }

    fn require_uuid(&self, uuid: u64) -> Outcome {
        if uuid == self.uuid() {
            return Ok(());
        }
        let text = format!("UUID {uuid} is not the current one, {}", self.uuid());
        Err(Rejection::new(terminate::UUID, Rule::Handshake, text))
    }

    fn send(&mut self, cx: &mut Context, link: LinkId, body: impl frame::Body) {
        cx.send(link, self.writer.frame(body));
        self.peers.entry(link).and_modify(|peer| peer.last_sent = cx.now.mono);
    }

    /// Stores a business message under the current UUID, and sends it if the member is there.
    fn publish(&mut self, cx: &mut Context, report: Report) {
        self.last_report += 1;
        let stored = history::StoredReport { time: cx.now.wall, serial: self.last_report, report };
        let seq = self.history.publish(stored);
        if let Some(link) = self.active {
            self.send_stored(cx, link, self.uuid(), seq, false);
        }
    }

    fn send_stored(&mut self, cx: &mut Context, link: LinkId, uuid: u64, seq: u32, replay: bool) {
        let stored = self.history.stream(uuid).and_then(|stream| stream.get(seq));
        let Some(stored) = stored else { return };
        let envelope = envelope::Envelope::new(cx, stored, uuid, seq, replay);
        let frame = self.writer.frame(|body: &mut [u8]| envelope.encode(&stored.report, body));
        cx.send(link, frame);
        self.peers.entry(link).and_modify(|peer| peer.last_sent = cx.now.mono);
    }
}

impl Acceptor for Gateway {
    fn frame(&self, bytes: &[u8]) -> Option<Frame> {
        frame::measure(bytes)
    }

    fn decode(&self, frame: &[u8]) -> Decoded {
        frame::decode(frame)
    }

    fn state(&self) -> LogonState {
        LogonState {
            established: self.active.is_some(),
            standby: self.standby().is_some(),
            stream: self.uuid(),
            next_inbound: self.inbound.expected().into(),
            next_outbound: (self.history.current.last() + 1).into(),
            retransmitting: self.replay.is_some(),
        }
    }

    fn handle_open(&mut self, cx: &mut Context, link: LinkId) {
        self.enter_stage(cx, link, Stage::Connected);
    }

    fn handle_frame(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) {
        if self.peers[&link].stage == Stage::Terminating {
            if matches!(frame::open(frame), Ok(Message::Terminate507(_))) {
                cx.close(link);
            }
            return;
        }
        self.peers.entry(link).and_modify(|peer| peer.heard(cx.now.mono));
        if let Err(rejection) = self.dispatch(cx, link, frame) {
            self.terminate(cx, link, &rejection);
        }
    }

    fn handle_close(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        self.peers.remove(&link);
        self.log_off(cx, link, ending);
    }

    fn handle_promotion(&mut self, cx: &mut Context) {
        self.has_failed_over = true;
        self.active = self.standby();
        if let Some(link) = self.active {
            self.inbound.change_connection();
            self.peers.entry(link).and_modify(|peer| peer.newly_promoted = true);
            self.send_sequence(cx, link, false);
        }
    }

    fn handle_event(&mut self, cx: &mut Context, event: &Event) {
        self.report_event(cx, event);
    }

    fn handle_fault(&mut self, cx: &mut Context, fault: Fault) -> Result<(), &'static str> {
        let active = self.active.ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::ForgetHistory => self.history.forget(),
            Fault::SendLapsed => self.send_sequence(cx, active?, true),
            Fault::SendRaw(bytes) => cx.send(active?, &bytes),
            Fault::Terminate { code } => {
                self.terminate(cx, active?, &Rejection::blameless(code, "ended by the exchange"));
            }
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_week(&mut self, cx: &mut Context) {
        let week_end = Rejection::blameless(terminate::FINISHED, "the week is over");
        for link in self.peers.keys().copied().collect::<Vec<_>>() {
            self.terminate(cx, link, &week_end);
        }
        self.history = History::default();
        self.inbound = InboundSequence::default();
        lock(&self.firm).end_week();
    }

    fn poll(&mut self, cx: &mut Context) -> usize {
        self.poll_replay(cx) + self.poll_mass_status(cx) + self.poll_timers(cx)
    }
}
