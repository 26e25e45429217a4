//! Euronext's side of CCG binary, for European cash markets.
//!
//! This is a second reading of the protocol. It shares nothing with the gateway, so that a
//! misunderstanding on one side shows as a disagreement.

mod codes;
mod frame;
mod layout;
mod liveness;
mod logon;
mod orders;
mod price;
mod report;
mod request;
mod settings;

use std::collections::BTreeMap;

use postern_api::Price;

use self::frame::{Draft, Message};
pub use self::settings::{IocRemainder, KillNames, RejectType, Settings};
use crate::acceptor::{Acceptor, Desk, Ending, Frame, LinkId};
use crate::control::{Decoded, Fault, LogonState, Rule};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::feed::Feed;
use crate::lobby::Lobby;
use crate::market::{Event, TradeId};
use crate::roster::Roster;
use crate::{Protocol, Secret, SessionConfig};

/// The exchange's gateway for one SLE: both endpoints, which share all their state.
pub(crate) struct Gateway {
    settings: Settings,
    /// The id of every SLE that the exchange has a port for.
    known_ids: Vec<Secret>,
    lobby: Lobby,
    feed: Feed,
    /// The number of the member's last application message today.
    last_received: u32,
    /// Whether the numbering has restarted since the member last logged on.
    restarted: bool,
    /// Whether the member's silence has drawn a TestRequest.
    tested: bool,
    /// Notes the index in `members` of each order's member.
    roster: Roster<usize>,
    /// The fill that each correction goes back to.
    originals: BTreeMap<TradeId, TradeId>,
    /// How many messages to repeat at the next logon.
    repeat: u32,
    faults: Faults,
}

/// A broken rule for which the connection is dropped. The protocol has no message to say why.
type Breach = (Rule, String);

impl Gateway {
    pub fn new(settings: Settings, sessions: &[SessionConfig]) -> Self {
        let id = |session: &SessionConfig| match &session.protocol {
            Protocol::CcgBinary(settings) => Some(settings.sle_id.clone()),
            _ => None,
        };
        Self {
            settings,
            known_ids: sessions.iter().filter_map(id).collect(),
            lobby: Lobby::default(),
            feed: Feed::new(1),
            last_received: 0,
            restarted: false,
            tested: false,
            roster: Roster::new(),
            originals: BTreeMap::new(),
            repeat: 0,
            faults: Faults::default(),
        }
    }

    fn dispatch(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) -> Result<(), Breach> {
        let m = Message::from_member(frame).map_err(|text| (Rule::Framing, text))?;
        let logged_on = self.feed.hear(link, desk.now.mono);
        self.tested &= !logged_on;
        match m.kind() {
            b'A' => self.log_on(desk, link, &m),
            _ if !logged_on => {
                return Err((Rule::Handshake, "the first message is no Logon".into()));
            }
            b'0' => {}
            b'1' => self.send(desk, &Draft::new(b'0')),
            _ => self.handle_request(desk, link, &m)?,
        }
        Ok(())
    }

    /// Sends an unnumbered message to the member that is logged on, behind any replay.
    fn send(&mut self, desk: &mut Desk, draft: &Draft) {
        self.feed.send(desk, draft.bytes());
    }

    /// Numbers an application message, files it and sends it.
    fn publish(&mut self, desk: &mut Desk, draft: Draft) {
        self.feed.publish(desk, draft.number("MsgSeqNum", self.feed.next()).bytes());
    }

    /// Carries out a [`Fault::Repeat`] that is waiting, if the member is there.
    fn repeat_latest(&mut self, desk: &mut Desk) {
        if self.feed.link().is_some() {
            for frame in self.feed.latest(std::mem::take(&mut self.repeat) as usize).to_vec() {
                self.publish(desk, Draft::copy(&frame));
            }
        }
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
        self.feed.state(u64::from(self.last_received) + 1)
    }

    fn check_trade_change(&self, price: Option<Price>) -> Result<(), &'static str> {
        price.is_none_or(price::fits).then_some(()).ok_or("CCG has no scale that holds this price")
    }

    fn handle_open(&mut self, desk: &mut Desk, link: LinkId) {
        self.lobby.enter(link, desk.now.mono + self.settings.silence());
    }

    fn handle_frame(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) {
        if let Err(breach) = self.dispatch(desk, link, frame) {
            self.expel(desk, link, breach);
        }
    }

    fn handle_close(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        // There is no logout message: closing the connection is the way to leave.
        self.log_off(desk, link, if ending == Ending::HungUp { Ending::Orderly } else { ending });
    }

    fn handle_phase(&mut self, desk: &mut Desk) {
        self.report_phase(desk);
    }

    fn handle_event(&mut self, desk: &mut Desk, event: &Event) {
        self.report_event(desk, event);
    }

    fn handle_fault(&mut self, desk: &mut Desk, fault: Fault) -> Result<(), &'static str> {
        let active = self.feed.link().ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::Repeat { count } => {
                self.repeat = count;
                self.repeat_latest(desk);
            }
            Fault::SendGeneric => self.publish(desk, Draft::new(b'y')),
            Fault::SendLapsed => active.map(|_| self.send(desk, &Draft::new(b'1')))?,
            Fault::SendRaw(bytes) => desk.send(active?, &bytes),
            Fault::Terminate { .. } => self.close(desk, active?, Ending::Orderly),
            Fault::RejectLogons { code: 10.., count: 1.. } => return Err("a RejCode is one digit"),
            Fault::ForgetHistory => return Err("CCG has no way to refuse a replay"),
            Fault::Heal => (self.repeat, self.faults) = (0, Faults::default()),
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_day(&mut self, desk: &mut Desk) {
        if let Some(link) = self.feed.link() {
            self.close(desk, link, Ending::Orderly);
        }
        (self.last_received, self.restarted) = (0, true);
        self.feed.begin_day();
        self.roster.begin_day();
        self.report_phase(desk);
    }

    fn poll(&mut self, desk: &mut Desk) -> usize {
        self.feed.poll(desk) + self.poll_timers(desk)
    }
}
