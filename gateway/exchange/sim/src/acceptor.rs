//! The traits that each protocol implements, and the context that it works in. None does I/O.

use std::collections::BTreeMap;

use postern_api::Price;
use postern_hw::clock::Reading;

use crate::control::{Decoded, Direction, Fault, LogonState, Rule};
use crate::market::{Canceller, Event, Market, NewOrder, Order};
use crate::outbox::Outbox;
pub(crate) use crate::session_log::LinkId;
use crate::session_log::SessionLog;
use crate::setting::{BadSetting, ReadError, Table};

pub(crate) const MILLISECOND: u64 = 1_000_000;
pub(crate) const SECOND: u64 = 1000 * MILLISECOND;
pub(crate) const DAY: u64 = 86_400 * SECOND;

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

/// A FIX message on its way to a drop copy session, which will number it.
pub(crate) struct DropCopy {
    /// The drop copy session's index.
    pub to: usize,
    pub kind: &'static str,
    pub fields: Vec<(u32, String)>,
}

/// One session of the configuration.
pub(crate) struct Configured<'a, S> {
    /// The session's index in the configuration.
    pub member: usize,
    pub name: &'a str,
    pub settings: &'a S,
}

/// What each venue's `Settings` implements.
pub(crate) trait ProtocolSettings: Sized {
    /// Reads the keys of a `[[session]]` that belong to the protocol.
    fn read(table: Table) -> Result<Self, ReadError>;
    fn validate(&self) -> Result<(), BadSetting>;
    /// The name of the session that this one is the drop copy of.
    fn drop_copy_of(&self) -> Option<&str> {
        None
    }
    /// Makes an acceptor for each of the protocol's sessions, in order. They may share state.
    fn acceptors(sessions: &[Configured<Self>]) -> Vec<impl Acceptor + 'static>;
}

/// The exchange's side of one session.
pub(crate) trait Acceptor: Send {
    /// Measures the first message, once it is whole. Bytes that cannot begin one are all one frame.
    fn frame(&self, bytes: &[u8]) -> Option<Frame>;
    /// Decodes a frame of either direction, with its secrets blanked.
    fn decode(&self, frame: &[u8]) -> Decoded;
    fn state(&self) -> LogonState;
    /// Whether the member could be told of a bust, or of a correction to this price.
    fn check_trade_change(&self, _price: Option<Price>) -> Result<(), &'static str> {
        Ok(())
    }

    fn handle_open(&mut self, cx: &mut Context, link: LinkId);
    fn handle_frame(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]);
    /// A connection is gone, whether or not the acceptor had asked for that.
    fn handle_close(&mut self, cx: &mut Context, link: LinkId, ending: Ending);
    /// The backup endpoint has become the primary.
    fn handle_promotion(&mut self, _cx: &mut Context) {}
    /// The exchange has started, or its phase has been set.
    fn handle_phase(&mut self, _cx: &mut Context) {}
    /// Something happened to one of the session's orders.
    fn handle_event(&mut self, cx: &mut Context, event: &Event);
    /// A router or an engine that serves these instruments has failed, or come back.
    fn handle_availability(&mut self, _cx: &mut Context, _affected: &[usize]) {}
    /// Enters an order on the session that does not come from its member.
    fn handle_entry(&mut self, _cx: &mut Context, _new: NewOrder) -> Result<(), String> {
        Err("only a FIX session takes orders from somebody else".to_owned())
    }
    /// A report for a drop copy session.
    fn poll_copy(&mut self) -> Option<DropCopy> {
        None
    }
    /// Takes what another session's [`poll_copy`](Self::poll_copy) gave.
    fn handle_copy(&mut self, _cx: &mut Context, _copy: DropCopy) {}
    /// Takes the faults that need a protocol's own messages, and [`Fault::Heal`].
    fn handle_fault(&mut self, cx: &mut Context, fault: Fault) -> Result<(), &'static str>;
    /// The day's orders have expired, and the next day begins.
    fn handle_new_day(&mut self, _cx: &mut Context) {}
    fn handle_new_week(&mut self, cx: &mut Context) {
        self.handle_new_day(cx);
    }
    /// Runs timers and does a slice of any long answer. Returns how much it did.
    fn poll(&mut self, cx: &mut Context) -> usize;
}

/// The part of a session that is the same in every protocol.
#[derive(Default)]
pub(crate) struct SessionBase {
    /// The session's index in the configuration.
    pub member: usize,
    pub cancel_on_disconnect: bool,
    pub cancel_on_failover: bool,
    pub latency_us: u64,
    /// The index of the primary endpoint.
    pub primary: usize,
    pub outboxes: BTreeMap<LinkId, Outbox>,
    /// The deadline of each connection that has yet to log on.
    pub logon_deadlines: BTreeMap<LinkId, u64>,
    pub log: SessionLog,
}

/// What an acceptor may use during one call.
pub(crate) struct Context<'a> {
    pub now: Reading,
    pub market: &'a mut Market,
    pub base: &'a mut SessionBase,
}

impl Context<'_> {
    pub fn member(&self) -> usize {
        self.base.member
    }

    pub fn is_primary(&self, link: LinkId) -> bool {
        self.base.log.endpoint(link) == self.base.primary
    }

    pub fn send(&mut self, link: LinkId, frame: &[u8]) {
        let SessionBase { outboxes, latency_us, log, .. } = self.base;
        if let Some(outbox) = outboxes.get_mut(&link).filter(|outbox| outbox.is_open()) {
            outbox.push(frame, self.now.mono.saturating_add(latency_us.saturating_mul(1000)));
            log.transcribe(self.now.wall, link, Direction::ToMember, frame);
        }
    }

    /// Whether the member has taken enough of what was sent for a long answer to go on.
    pub fn has_room(&self, link: LinkId) -> bool {
        self.base.outboxes.get(&link).is_some_and(Outbox::has_room)
    }

    /// Closes a connection once what was sent has left. Nothing more is read from it.
    pub fn close(&mut self, link: LinkId) {
        self.base.outboxes.entry(link).and_modify(Outbox::close);
        self.stop_logon_timer(link);
    }

    pub fn start_logon_timer(&mut self, link: LinkId, timeout: u64) {
        self.base.logon_deadlines.insert(link, self.now.mono + timeout);
    }

    pub fn stop_logon_timer(&mut self, link: LinkId) {
        self.base.logon_deadlines.remove(&link);
    }

    /// A connection that has run out of time to log on.
    pub fn overdue_logon(&self) -> Option<LinkId> {
        let mut deadlines = self.base.logon_deadlines.iter();
        deadlines.find_map(|(&link, &at)| (self.now.mono >= at).then_some(link))
    }

    pub fn violation(&mut self, rule: Rule, detail: impl Into<String>) {
        self.base.log.violation(self.now.wall, rule, detail.into());
    }

    /// Notes that a new order, cancel or replace arrived in sequence.
    pub fn arrival(&mut self, link: LinkId, request: u64) {
        self.base.log.arrival(self.now.wall, link, request);
    }

    /// Applies cancel on disconnect, as the session is set up for it.
    pub fn logged_off(&mut self, ending: Ending) {
        let involuntary = match ending {
            Ending::Orderly => false,
            Ending::HungUp | Ending::Broken => true,
            Ending::FailedOver => self.base.cancel_on_failover,
        };
        if involuntary && self.base.cancel_on_disconnect {
            let for_the_day = |order: &Order| !order.tif.outlasts_day();
            self.market.withdraw_all(self.member(), Canceller::Disconnect, for_the_day);
        }
    }
}
