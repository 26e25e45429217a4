//! A client of the FIX acceptor, which does as the manual advises: it resets its numbers on a new
//! day, and after any logon repeats with PossResend each order that has had no answer.
//!
//! The quantity of each order is also its ClOrdID, so the exchange's ledger shows which is which.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read, Write};
use std::ops::Range;

use anyhow::{Result, bail, ensure};
use fastrand::Rng;
use postern_api::session::{MILLISECOND, Now, SECOND};
use postern_api::{OrderState, Side, Terms};
use postern_fix::{Config, Message, Port, Role, Sending, Session, Step, Version, frame, tag};
use postern_sim::OrderRecord;

use crate::fix_client::{COMP_IDS, ID, PASSWORD};
use crate::kills::cl_ord_id_of;
use crate::node::Node;
use crate::pipe::Pipe;

#[derive(Default)]
struct Store {
    now: Now,
    received: u32,
    next_out: u32,
    sent: BTreeMap<u32, Vec<u8>>,
    output: Vec<u8>,
}

impl Port for Store {
    fn now(&self) -> Now {
        self.now
    }

    fn next_out(&mut self) -> &mut u32 {
        &mut self.next_out
    }

    fn next_in(&mut self) -> &mut u32 {
        &mut self.received
    }

    fn send(&mut self, message: &[u8], kind: Sending) {
        self.output.extend(message);
        if kind == Sending::Application {
            self.sent.insert(self.next_out - 1, message.into());
        }
    }

    fn stored(&mut self, numbers: Range<u32>) -> Option<&[u8]> {
        self.sent.range(numbers).next().map(|(_, message)| &**message)
    }
}

#[derive(Debug, Default)]
struct Order {
    terms: Terms,
    /// When it was made, since 1970.
    made: u64,
    /// The last connection on which it was sent, or 0.
    sent_on: u32,
    /// Each OrdStatus that it has been given, and the last Text.
    statuses: Vec<u8>,
    text: String,
}

pub struct Oms {
    session: Session,
    store: Store,
    pipe: Option<Pipe>,
    input: Vec<u8>,
    connections: u32,
    connect_at: u64,
    /// The trading day that its numbers belong to, unless it is to reset them.
    day: Option<u32>,
    orders: Vec<Order>,
    pub stalled_until: u64,
}

impl Oms {
    pub fn new() -> Self {
        let [sender, target] = COMP_IDS.map(Into::into);
        let session = Session::new(Config {
            version: Version::Fix44,
            role: Role::Initiator,
            sender,
            target,
            chunk: 1000,
            timeout: SECOND,
            tolerance: None,
        });
        let (store, pipe, input, day, orders) = Default::default();
        Self {
            session,
            store,
            pipe,
            input,
            connections: 0,
            connect_at: 0,
            day,
            orders,
            stalled_until: 0,
        }
    }

    /// The quantity that its next order will have.
    pub fn next_qty(&self) -> u64 {
        self.orders.len() as u64 + 1
    }

    pub fn submit(&mut self, mut terms: Terms) {
        let made = self.store.now.wall;
        terms.qty = self.next_qty();
        tracing::debug!("the OMS makes {terms:?}");
        self.orders.push(Order { terms, made, ..Order::default() });
    }

    pub fn is_up(&self) -> bool {
        self.pipe.is_some() && self.session.is_up()
    }

    pub fn is_answered(&self) -> bool {
        self.orders.iter().all(|order| !order.statuses.is_empty())
    }

    /// Drops its connection, with all that it has not read.
    pub fn disconnect(&mut self, reset: bool) {
        self.pipe = None;
        self.day = self.day.filter(|_| !reset);
    }

    pub fn step(&mut self, nodes: &mut [Node], now: Now, day: u32, rng: &mut Rng) -> Result<()> {
        self.store.now = now;
        if now.mono < self.stalled_until {
            return Ok(());
        }
        let Some(pipe) = &mut self.pipe else {
            let node = &mut nodes[rng.usize(..nodes.len())];
            (now.mono >= self.connect_at).then(|| self.connect(node, day));
            return Ok(());
        };
        let is_open =
            pipe.read_to_end(&mut self.input).is_err_and(|it| it.kind() == ErrorKind::WouldBlock);
        match self.receive()? {
            true if is_open => self.send()?,
            goes_on => self.disconnect(!goes_on),
        }
        Ok(())
    }

    fn connect(&mut self, node: &mut Node, day: u32) {
        let there = node.now(self.store.now);
        let Some(acceptor) = node.process.as_mut().and_then(|it| it.acceptor.as_mut()) else {
            return;
        };
        let ([ours, theirs], reset) = (Pipe::pair(), self.day != Some(day));
        acceptor.accept(theirs, "the OMS".into(), there);
        if reset {
            self.store =
                Store { now: self.store.now, received: 1, next_out: 1, ..Store::default() };
        }
        tracing::debug!("the OMS connects, resetting: {reset}");
        self.pipe = Some(ours);
        self.connect_at = self.store.now.mono + 10 * MILLISECOND;
        self.day = Some(day);
        self.connections += 1;
        self.input.clear();
        self.store.output.clear();
        self.session.open(&self.store);
        self.session.log_on(1, &mut self.store, |writer| {
            let flag = if reset { "Y" } else { "" };
            writer.text(tag::RESET_SEQ_NUM_FLAG, flag).text(tag::PASSWORD, PASSWORD);
        });
    }

    /// Takes what has come, and says whether the session goes on.
    fn receive(&mut self) -> Result<bool> {
        let mut bytes = Vec::new();
        loop {
            if !self.session.release(&mut self.store, &mut bytes) {
                let Ok(Some(length)) = frame::length(&self.input, usize::MAX) else { break };
                bytes = self.input.drain(..length).collect();
            }
            let text = String::from_utf8_lossy(&bytes);
            tracing::debug!("the OMS hears {}", text.replace('\x01', "|"));
            match self.session.handle(&bytes, &mut self.store) {
                Step::Application(message) => self.record_status(&message),
                Step::Ended(_) => return Ok(false),
                step @ (Step::Refused(_) | Step::Garbled(_)) => bail!("the OMS is sent {step:?}"),
                _ => {}
            }
            // It repeats its orders as soon as it has the Logon, whatever answers may follow that.
            self.send()?;
        }
        while let Some(step) = self.session.poll(&mut self.store) {
            if let Step::Ended(_) = step {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn record_status(&mut self, report: &Message) {
        let index = report.count(tag::CL_ORD_ID).and_then(|id| id.checked_sub(1));
        if let Some(order) = index.and_then(|index| self.orders.get_mut(index as usize)) {
            order.statuses.extend(report.get(tag::ORD_STATUS).unwrap_or(b"8"));
            order.text = String::from_utf8_lossy(report.get(tag::TEXT).unwrap_or_default()).into();
        }
    }

    fn send(&mut self) -> Result<()> {
        let (connection, is_up) = (self.connections, self.session.is_up());
        let is_due = |it: &&mut Order| is_up && it.statuses.is_empty() && it.sent_on != connection;
        for Order { terms, made, sent_on, .. } in self.orders.iter_mut().filter(is_due) {
            let again = std::mem::replace(sent_on, connection) != 0;
            self.session.send(b"D", &mut self.store, |writer| {
                writer
                    .text(tag::POSS_RESEND, if again { "Y" } else { "" })
                    .number(tag::CL_ORD_ID, terms.qty)
                    .text(tag::SYMBOL, terms.instrument.to_string())
                    .text(tag::SIDE, if terms.side == Side::Buy { "1" } else { "2" })
                    .number(tag::ORDER_QTY, terms.qty)
                    .text(tag::ORD_TYPE, "2")
                    .price(tag::PRICE, terms.price)
                    .time(tag::TRANSACT_TIME, *made);
            });
        }
        let output = std::mem::take(&mut self.store.output);
        Ok(self.pipe.iter_mut().try_for_each(|pipe| pipe.write_all(&output))?)
    }

    /// Fails if the exchange has an order twice. If the exchange has `forgotten` nothing, it also
    /// fails if it has one that was reported as rejected.
    pub fn compare(&self, ledger: &[OrderRecord], forgotten: bool) -> Result<()> {
        let ours = ledger.iter().filter(|it| cl_ord_id_of(it).client() == ID);
        let taken = ours.filter(|it| it.state != OrderState::Rejected);
        let counted = taken.filter(|it| it.state.is_live() || it.filled != 0 || !forgotten);
        for order in &self.orders {
            let count = counted.clone().filter(|it| it.qty == order.terms.qty).count();
            ensure!(count <= 1, "P1: the exchange has the OMS's {order:?} {count} times");
            let is_false = count == 1 && order.statuses.contains(&b'8') && !forgotten;
            ensure!(!is_false, "P2: the exchange has the OMS's rejected {order:?}");
        }
        Ok(())
    }
}
