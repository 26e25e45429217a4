//! What a protocol must provide, and what it is given to work with. It does no I/O.

use std::collections::BTreeMap;

use postern_api::Price;
use postern_hw::clock::Reading;

use crate::config::SessionConfig;
use crate::control::{Decoded, Direction, Fault, LogonState, Rule};
use crate::evidence::Evidence;
use crate::fix::Draft;
use crate::ilink3::Registry;
use crate::market::{Canceller, Event, Market, Order};
use crate::outbox::Outbox;
use crate::roster::Terms;

pub(crate) const MILLISECOND: u64 = 1_000_000;
pub(crate) const SECOND: u64 = 1000 * MILLISECOND;
pub(crate) const DAY: u64 = 86_400 * SECOND;

/// A connection's number within its session.
pub(crate) type LinkId = usize;

/// The extent of one inbound message.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame {
    pub len: usize,
    /// Whether it enters, cancels or replaces an order, and so trips an armed fault.
    pub is_order: bool,
}

/// How a logon ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Orderly,
    /// The member closed the connection in good order, and said nothing first.
    HungUp,
    Broken,
    /// The exchange's own gateway failed.
    FailedOver,
}

/// The exchange's side of one session.
pub(crate) trait Acceptor: Send {
    /// Measures the first message, once it is whole. Bytes that cannot begin one are all one frame.
    fn frame(&self, bytes: &[u8]) -> Option<Frame>;
    /// Spells out a frame of either direction, with its secrets blanked.
    fn decode(&self, frame: &[u8]) -> Decoded;
    fn state(&self) -> LogonState;
    /// Whether the member could be told of a bust, or of a correction to this price.
    fn check_trade_change(&self, _price: Option<Price>) -> Result<(), &'static str> {
        Ok(())
    }

    fn handle_open(&mut self, desk: &mut Desk, link: LinkId);
    fn handle_frame(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]);
    /// A connection is gone, whether or not the acceptor had asked for that.
    fn handle_close(&mut self, desk: &mut Desk, link: LinkId, ending: Ending);
    /// The backup endpoint has become the primary.
    fn handle_promotion(&mut self, _desk: &mut Desk) {}
    /// The exchange has started, or its phase has been set.
    fn handle_phase(&mut self, _desk: &mut Desk) {}
    /// Something happened to one of the session's orders.
    fn handle_event(&mut self, desk: &mut Desk, event: &Event);
    /// A router or an engine that serves these instruments has failed, or come back.
    fn handle_availability(&mut self, _desk: &mut Desk, _affected: &[usize]) {}
    /// Enters an order on the session that does not come from its member.
    fn handle_entry(&mut self, _desk: &mut Desk, _terms: Terms) -> Result<(), String> {
        Err("only a FIX session takes orders from somebody else".to_owned())
    }
    /// A report for a drop copy session, and that session's index.
    fn poll_copy(&mut self) -> Option<(usize, Draft)> {
        None
    }
    /// Takes what another session's [`poll_copy`](Self::poll_copy) gave.
    fn handle_copy(&mut self, _desk: &mut Desk, _copy: Draft) {}
    /// Takes the faults that need a protocol's own messages, and [`Fault::Heal`].
    fn handle_fault(&mut self, desk: &mut Desk, fault: Fault) -> Result<(), &'static str>;
    /// The day's orders have expired, and the next day begins.
    fn handle_new_day(&mut self, _desk: &mut Desk) {}
    fn handle_new_week(&mut self, desk: &mut Desk) {
        self.handle_new_day(desk);
    }
    /// Runs timers and does a slice of any long answer. Returns how much it did.
    fn poll(&mut self, desk: &mut Desk) -> usize;
}

/// The part of a session that is the same in every protocol.
pub(crate) struct Station {
    /// The session's index in the configuration.
    pub member: usize,
    pub config: SessionConfig,
    /// The index of the primary endpoint.
    pub primary: usize,
    pub outboxes: BTreeMap<LinkId, Outbox>,
    pub evidence: Evidence,
}

/// An acceptor's reach during one call.
pub(crate) struct Desk<'a> {
    pub now: Reading,
    pub market: &'a mut Market,
    pub registry: &'a mut Registry,
    pub station: &'a mut Station,
}

impl Desk<'_> {
    pub fn member(&self) -> usize {
        self.station.member
    }

    pub fn is_primary(&self, link: LinkId) -> bool {
        self.station.evidence.endpoint(link) == self.station.primary
    }

    pub fn send(&mut self, link: LinkId, frame: &[u8]) {
        let Station { outboxes, config, evidence, .. } = self.station;
        if let Some(outbox) = outboxes.get_mut(&link).filter(|outbox| outbox.is_open()) {
            outbox
                .push(frame, self.now.mono.saturating_add(config.latency_us.saturating_mul(1000)));
            evidence.transcribe(self.now.wall, link, Direction::ToMember, frame);
        }
    }

    /// Whether the member has taken enough of what was sent for a long answer to go on.
    pub fn has_room(&self, link: LinkId) -> bool {
        self.station.outboxes.get(&link).is_some_and(Outbox::has_room)
    }

    /// Closes a connection once what was sent has left. Nothing more is read from it.
    pub fn close(&mut self, link: LinkId) {
        self.station.outboxes.entry(link).and_modify(Outbox::close);
    }

    pub fn violation(&mut self, rule: Rule, detail: impl Into<String>) {
        self.station.evidence.violation(self.now.wall, rule, detail.into());
    }

    /// Notes that a new order, cancel or replace arrived in sequence.
    pub fn arrival(&mut self, link: LinkId, request: u64) {
        self.station.evidence.arrival(self.now.wall, link, request);
    }

    /// Applies cancel on disconnect, as the session is set up for it.
    pub fn logged_off(&mut self, ending: Ending) {
        let config = &self.station.config;
        let involuntary = match ending {
            Ending::Orderly => false,
            Ending::HungUp | Ending::Broken => true,
            Ending::FailedOver => config.cancel_on_failover,
        };
        if involuntary && config.cancel_on_disconnect {
            let for_the_day = |order: &Order| !order.tif.outlasts_day();
            self.market.withdraw_all(self.member(), Canceller::Disconnect, for_the_day);
        }
    }
}
