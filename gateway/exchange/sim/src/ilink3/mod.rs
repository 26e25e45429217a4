//! CME's side of iLink 3.
//!
//! This is a second reading of the protocol. It shares only the schema with the gateway, so that
//! a misunderstanding on one side shows as a disagreement.

mod business;
mod codes;
mod encode;
mod frame;
mod history;
mod inflow;
mod key;
mod liveness;
mod logon;
mod mass;
mod orders;
mod parties;
mod registry;
mod report;
mod request;
mod retransmit;
mod sender;
mod settings;
mod status;
mod trades;

/// Codecs generated from the iLink 3 schema, for scripting a member.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/ilink3.rs"));
}

use std::collections::BTreeMap;

use self::codes::terminate;
use self::history::History;
use self::inflow::Inflow;
pub use self::key::{Key, KeyError};
use self::liveness::{Peer, Stage};
use self::parties::PartyDetails;
pub(crate) use self::registry::Registry;
use self::report::Report;
pub use self::settings::{GatewayKind, Settings};
use self::wire::Message;
use crate::acceptor::{Acceptor, Desk, Ending, Frame, LinkId, SECOND};
use crate::control::{Decoded, Fault, LogonState, Rule};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::market::{Event, OrderId};
use crate::offence::{Offence, Outcome, over_rate};
use crate::throttle::{Meter, Rate};

/// The exchange's gateway for one session: both endpoints, which share all their state.
pub(crate) struct Gateway {
    settings: Settings,
    peers: BTreeMap<LinkId, Peer>,
    /// The connection that is established at the primary.
    active: Option<LinkId>,
    /// The greatest UUID ever accepted, this week or before.
    last_uuid: u64,
    /// The last RequestTimestamp at the primary, and the last at the backup.
    last_timestamps: [u64; 2],
    /// Whether the endpoints have ever swapped roles.
    has_failed_over: bool,
    inflow: Inflow,
    history: History,
    replay: Option<retransmit::Replay>,
    mass_status: Option<status::MassStatus>,
    /// The definition on demand that waits for its request.
    definition: Option<(request::Header, PartyDetails)>,
    notes: BTreeMap<OrderId, orders::Notes>,
    /// Numbers the reports that are not about a trade.
    last_report: u64,
    order_meter: Meter,
    cancel_meter: Meter,
    session_meter: Meter,
    faults: Faults,
    writer: frame::Writer,
}

impl Gateway {
    pub fn new(settings: Settings) -> Self {
        Self {
            peers: BTreeMap::new(),
            active: None,
            last_uuid: 0,
            last_timestamps: [0; 2],
            has_failed_over: false,
            inflow: Inflow::new(),
            history: History::new(),
            replay: None,
            mass_status: None,
            definition: None,
            notes: BTreeMap::new(),
            last_report: 0,
            order_meter: Meter::new(settings.order_throttle),
            cancel_meter: Meter::new(settings.cancel_throttle),
            session_meter: Meter::new(settings.session_throttle),
            faults: Faults::default(),
            writer: frame::Writer::new(),
            settings,
        }
    }

    fn uuid(&self) -> u64 {
        self.history.current.uuid
    }

    fn dispatch(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) -> Outcome {
        let message = &frame::open(frame)?;
        let segment = self.settings.only_segment();
        let listed = request::Listed { instruments: &desk.market.instruments, segment };
        if let Some(request) = request::read(message, frame, listed) {
            self.require_active(link)?;
            return self.handle_request(desk, link, request);
        }
        if self.active == Some(link) {
            self.abandon_definition(desk);
        }
        let within_rate = match self.session_meter.count(desk.now.mono) {
            Rate::Terminate => return Err(over_rate(terminate::RATE)),
            rate => rate == Rate::Within,
        };
        match message {
            Message::Negotiate500(m) => self.negotiate(desk, link, m, within_rate),
            Message::Establish503(m) => self.establish(desk, link, m, within_rate),
            Message::Terminate507(m) => self.answer_terminate(desk, link, m),
            Message::Sequence506(_) | Message::RetransmitRequest508(_) if !within_rate => {
                over_rate(terminate::RATE).record(desk);
                Ok(())
            }
            Message::Sequence506(m) => self.sequence(desk, link, m),
            Message::RetransmitRequest508(m) => self.retransmit(desk, link, m),
            _ => Err(Offence::new(terminate::UNDECODABLE, Rule::Framing, "only CME sends that")),
        }
    }

    fn require_active(&self, link: LinkId) -> Outcome {
        let (code, text) = match self.peers[&link].stage {
            _ if self.active == Some(link) => return Ok(()),
            Stage::Established { .. } => (terminate::OTHER, "a standby carries no business"),
            Stage::Negotiated => (terminate::NOT_ESTABLISHED, "the session is not established"),
            _ => (terminate::NOT_NEGOTIATED, "the session is not negotiated"),
        };
        Err(Offence::new(code, Rule::Handshake, text))
    }

    fn require_uuid(&self, uuid: u64) -> Outcome {
        if uuid == self.uuid() {
            return Ok(());
        }
        let text = format!("UUID {uuid} is not the current one, {}", self.uuid());
        Err(Offence::new(terminate::UUID, Rule::Handshake, text))
    }

    fn send(&mut self, desk: &mut Desk, link: LinkId, body: impl frame::Body) {
        desk.send(link, self.writer.frame(body));
        self.peers.entry(link).and_modify(|peer| peer.last_sent = desk.now.mono);
    }

    /// Files a business message under the current UUID, and sends it if the member is there.
    fn publish(&mut self, desk: &mut Desk, report: Report) {
        self.last_report += 1;
        let filed = history::Filed { time: desk.now.wall, serial: self.last_report, report };
        let seq = self.history.publish(filed);
        if let Some(link) = self.active {
            self.send_filed(desk, link, self.uuid(), seq, false);
        }
    }

    fn send_filed(&mut self, desk: &mut Desk, link: LinkId, uuid: u64, seq: u32, replay: bool) {
        let Some(filed) = self.history.stream(uuid).and_then(|stream| stream.get(seq)) else {
            return;
        };
        let envelope = encode::Envelope::new(desk, filed, uuid, seq, replay);
        let frame = self.writer.frame(|body: &mut [u8]| envelope.encode(&filed.report, body));
        desk.send(link, frame);
        self.peers.entry(link).and_modify(|peer| peer.last_sent = desk.now.mono);
    }
}

impl Acceptor for Gateway {
    fn frame(&self, bytes: &[u8]) -> Option<Frame> {
        frame::measure(bytes)
    }

    fn decode(&self, frame: &[u8]) -> Decoded {
        frame::spell_out(frame)
    }

    fn state(&self) -> LogonState {
        LogonState {
            established: self.active.is_some(),
            standby: self.standby().is_some(),
            stream: self.uuid(),
            next_inbound: self.inflow.expected().into(),
            next_outbound: (self.history.current.last() + 1).into(),
            retransmitting: self.replay.is_some(),
        }
    }

    fn handle_open(&mut self, desk: &mut Desk, link: LinkId) {
        self.peers.insert(link, Peer::new(desk.now.mono));
    }

    fn handle_frame(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) {
        if self.peers[&link].stage == Stage::Terminating {
            if matches!(frame::open(frame), Ok(Message::Terminate507(_))) {
                desk.close(link);
            }
            return;
        }
        self.peers.entry(link).and_modify(|peer| peer.heard(desk.now.mono));
        if let Err(offence) = self.dispatch(desk, link, frame) {
            self.terminate(desk, link, &offence);
        }
    }

    fn handle_close(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        self.peers.remove(&link);
        self.log_off(desk, link, ending);
    }

    fn handle_promotion(&mut self, desk: &mut Desk) {
        self.promote_standby(desk);
    }

    fn handle_event(&mut self, desk: &mut Desk, event: &Event) {
        self.report_event(desk, event);
    }

    fn handle_fault(&mut self, desk: &mut Desk, fault: Fault) -> Result<(), &'static str> {
        let active = self.active.ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::ForgetHistory => self.history.forget(),
            Fault::SendLapsed => self.send_sequence(desk, active?, true),
            Fault::SendRaw(bytes) => desk.send(active?, &bytes),
            Fault::Terminate { code } => {
                self.terminate(desk, active?, &Offence::blameless(code, "ended by the exchange"));
            }
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_week(&mut self, desk: &mut Desk) {
        let goodbye = Offence::blameless(terminate::FINISHED, "the week is over");
        for link in self.peers.keys().copied().collect::<Vec<_>>() {
            self.terminate(desk, link, &goodbye);
        }
        (self.history, self.inflow) = (History::new(), Inflow::new());
        desk.registry.firm(&self.settings.firm_id).end_week();
    }

    fn poll(&mut self, desk: &mut Desk) -> usize {
        self.poll_replay(desk) + self.poll_mass_status(desk) + self.poll_timers(desk)
    }
}
