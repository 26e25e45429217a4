//! Euronext's side of CCG binary, for European cash markets.
//!
//! This is an independent implementation. It shares nothing with the gateway, so that a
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
use crate::acceptor::{Acceptor, Context, Ending, Frame, LinkId};
use crate::control::{Decoded, Fault, LogonState, Rule};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::market::{Event, TradeId};
use crate::order_table::OrderTable;
use crate::outbound::Outbound;
use crate::rejection::{Outcome, Rejection};
use crate::setting::Secret;

/// The exchange's gateway for one SLE: both endpoints, which share all their state.
#[derive(Default)]
struct Gateway {
    settings: Settings,
    /// The id of every SLE that the exchange has a port for.
    known_ids: Vec<Secret>,
    outbound: Outbound,
    /// The number of the member's last application message today.
    last_received: u32,
    /// Whether the numbering has restarted since the member last logged on.
    restarted: bool,
    /// Whether the member's silence has drawn a TestRequest.
    tested: bool,
    /// Each order's extra is the index of its member in `members`.
    orders: OrderTable<usize>,
    /// The fill that each correction goes back to.
    originals: BTreeMap<TradeId, TradeId>,
    /// How many messages to repeat at the next logon.
    repeat: u32,
    faults: Faults,
}

impl Gateway {
    fn new(settings: Settings, known_ids: Vec<Secret>) -> Self {
        Self { settings, known_ids, outbound: Outbound::new(1), ..Self::default() }
    }

    /// Fails if the connection must be dropped. The protocol has no message to say why.
    fn dispatch(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) -> Outcome {
        let m =
            Message::from_member(frame).map_err(|text| Rejection::new(0, Rule::Framing, text))?;
        let logged_on = self.outbound.hear(link, cx.now.mono);
        self.tested &= !logged_on;
        match m.kind() {
            b'A' => self.log_on(cx, link, &m),
            _ if !logged_on => {
                return Err(Rejection::new(0, Rule::Handshake, "the first message is no Logon"));
            }
            b'0' => {}
            b'1' => self.send(cx, &Draft::new(b'0')),
            _ => {
                let (number, expected) = (m.int("MsgSeqNum"), i64::from(self.last_received) + 1);
                if number != expected {
                    let text = format!("MsgSeqNum is {number}, and {expected} is expected");
                    return Err(Rejection::new(0, Rule::Sequence, text));
                }
                self.last_received += 1;
                cx.arrival(link, m.id("ClOrdID"));
                self.handle_request(cx, &m);
            }
        }
        Ok(())
    }

    /// Sends an unnumbered message to the member that is logged on, behind any replay.
    fn send(&mut self, cx: &mut Context, draft: &Draft) {
        self.outbound.send(cx, draft.bytes());
    }

    /// Numbers an application message, stores it and sends it.
    fn publish(&mut self, cx: &mut Context, draft: Draft) {
        self.outbound.publish(cx, draft.number("MsgSeqNum", self.outbound.next()).bytes());
    }

    /// Carries out a [`Fault::Repeat`] that is waiting, if the member is there.
    fn repeat_latest(&mut self, cx: &mut Context) {
        if self.outbound.link().is_some() {
            for frame in self.outbound.latest(std::mem::take(&mut self.repeat) as usize).to_vec() {
                self.publish(cx, Draft::copy(&frame));
            }
        }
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
        self.outbound.state(u64::from(self.last_received) + 1)
    }

    fn check_trade_change(&self, price: Option<Price>) -> Result<(), &'static str> {
        price.is_none_or(price::fits).then_some(()).ok_or("CCG has no scale that holds this price")
    }

    fn handle_open(&mut self, cx: &mut Context, link: LinkId) {
        cx.start_logon_timer(link, self.settings.silence());
    }

    fn handle_frame(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) {
        if let Err(rejection) = self.dispatch(cx, link, frame) {
            self.disconnect(cx, link, &rejection);
        }
    }

    fn handle_close(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        // There is no logout message: closing the connection is the way to leave.
        let ending = if ending == Ending::HungUp { Ending::Orderly } else { ending };
        self.outbound.log_off(cx, link, ending);
    }

    fn handle_phase(&mut self, cx: &mut Context) {
        self.report_phase(cx);
    }

    fn handle_event(&mut self, cx: &mut Context, event: &Event) {
        self.report_event(cx, event);
    }

    fn handle_fault(&mut self, cx: &mut Context, fault: Fault) -> Result<(), &'static str> {
        let active = self.outbound.link().ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::Repeat { count } => {
                self.repeat = count;
                self.repeat_latest(cx);
            }
            Fault::SendGeneric => self.publish(cx, Draft::new(b'y')),
            Fault::SendLapsed => active.map(|_| self.send(cx, &Draft::new(b'1')))?,
            Fault::SendRaw(bytes) => cx.send(active?, &bytes),
            Fault::Terminate { .. } => self.close(cx, active?, Ending::Orderly),
            Fault::RejectLogons { code: 10.., count: 1.. } => return Err("a RejCode is one digit"),
            Fault::ForgetHistory => return Err("CCG has no way to refuse a replay"),
            Fault::Heal => {
                self.repeat = 0;
                self.faults = Faults::default();
            }
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_day(&mut self, cx: &mut Context) {
        if let Some(link) = self.outbound.link() {
            self.close(cx, link, Ending::Orderly);
        }
        self.last_received = 0;
        self.restarted = true;
        self.outbound.begin_day();
        self.orders.begin_day();
        self.report_phase(cx);
    }

    fn poll(&mut self, cx: &mut Context) -> usize {
        self.outbound.poll(cx) + self.poll_timers(cx)
    }
}
