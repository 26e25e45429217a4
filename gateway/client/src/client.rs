use std::path::PathBuf;
use std::time::{Duration, Instant};

use postern_api::protocol::{Downstream, Hello};
use postern_api::session::{MILLISECOND, SECOND};
use postern_api::{Action, Name, Price, Report, RequestId, Terms};
use postern_hw::clock::Clock;
use postern_hw::cpu::Idle;

use crate::link::Link;
use crate::options::Address;
use crate::tracker::Tracker;
use crate::{Cursor, Error, Options};

/// How often the link's health is checked.
const TICK: u64 = MILLISECOND / 2;
/// After this much silence the other nodes are tried. The link stays until one of them accepts.
const SILENCE_SUSPECT: u64 = 30 * MILLISECOND;
/// After this much, a TCP link or an attempt to attach is given up.
const SILENCE_MAX: u64 = 2 * SECOND;
/// The pause between attempts at one node grows with the outage, between these bounds.
const PAUSE_MIN: u64 = MILLISECOND;
const PAUSE_MAX: u64 = 50 * MILLISECOND;

/// A node that is not the one in use.
struct Node {
    address: Address,
    attempt: Option<Link>,
    /// When to make the next attempt, or give up the current one.
    due: u64,
    answer: String,
}

impl Node {
    fn reset(&mut self) {
        self.attempt = None;
        self.due = 0;
    }
}

/// A strategy's connection to the gateway.
pub struct Client {
    tracker: Tracker,
    /// The link in use, and the index of its node.
    link: Option<(Link, usize)>,
    nodes: Vec<Node>,
    name: Name,
    instance: u64,
    clock: Clock,
    next_tick: u64,
    /// The link's heartbeat counter, and when it last changed.
    heartbeat: u64,
    heartbeat_at: u64,
}

impl Options {
    /// Attaches to whichever node is primary.
    pub fn connect(self) -> Result<Client, Error> {
        let node = |address| Node { address, attempt: None, due: 0, answer: "no answer".into() };
        let mut clock = Clock::new();
        let mut client = Client {
            tracker: Tracker::new(self.cursor).with_operator(self.operator),
            link: None,
            nodes: self.addresses.into_iter().map(node).collect(),
            name: self.name.parse()?,
            instance: getrandom::u64().unwrap_or_else(|_| std::process::id().into()),
            heartbeat: 0,
            heartbeat_at: clock.now().mono,
            clock,
            next_tick: 0,
        };
        let (started, mut idle) = (Instant::now(), Idle::backoff());
        while client.link.is_none() {
            if started.elapsed() > self.timeout {
                let answers =
                    client.nodes.iter().map(|node| format!("{}: {}", node.address, node.answer));
                return Err(Error::Unreachable(answers.collect::<Vec<_>>().join("; ")));
            }
            let now = client.clock.now().mono;
            client.try_other_nodes(now)?;
            idle.after(0);
        }
        Ok(client)
    }
}

impl Client {
    /// Attaches as `name` to the gateway whose `client.sock` is at `socket`. [`Options`] has more
    /// ways.
    pub fn connect(name: &str, socket: impl Into<PathBuf>) -> Result<Self, Error> {
        Options::new(name).socket(socket).connect()
    }

    /// Sends an order under the next free id, and returns that id.
    #[inline]
    pub fn send(&mut self, terms: Terms) -> Result<RequestId, Error> {
        self.submit(None, Action::New(terms))
    }

    /// Sends an order under an id of the strategy's choosing. If the gateway has seen that id,
    /// nothing is sent, and the answer is a report of [`Kind::Status`](crate::Kind::Status).
    pub fn send_as(&mut self, id: RequestId, terms: Terms) -> Result<(), Error> {
        self.submit(Some(id), Action::New(terms)).map(drop)
    }

    /// Cancels an order, and returns the id of this request.
    pub fn cancel(&mut self, order: RequestId) -> Result<RequestId, Error> {
        self.submit(None, Action::Cancel(order))
    }

    /// Changes an order's total quantity, its price or both, and returns the id of this request.
    pub fn replace(
        &mut self,
        order: RequestId,
        qty: Option<u64>,
        price: Option<Price>,
    ) -> Result<RequestId, Error> {
        self.submit(None, Action::Replace { order, qty, price })
    }

    /// Cancels every order that this client has sent so far, or those in one instrument. Each has
    /// its own report. The request is answered by [`Kind::Done`](crate::Kind::Done), once none of
    /// them is open.
    pub fn cancel_all(&mut self, instrument: Option<Name>) -> Result<RequestId, Error> {
        self.submit(None, Action::CancelAll { instrument, below: self.tracker.next_order() })
    }

    /// Sets the price that an instrument's collar and exposure are measured from, if the client is
    /// entitled to. The request is answered by [`Kind::Done`](crate::Kind::Done).
    pub fn set_reference(&mut self, instrument: Name, price: Price) -> Result<RequestId, Error> {
        self.submit(None, Action::Reference(instrument, price))
    }

    /// Makes any request under an id of the strategy's choosing, as [`send_as`](Self::send_as) does.
    /// The id of a cancel or replace is above [`RequestId::CHANGES`].
    #[doc(hidden)]
    pub fn request_as(&mut self, id: RequestId, action: Action) -> Result<(), Error> {
        self.submit(Some(id), action).map(drop)
    }

    #[inline]
    fn submit(&mut self, id: Option<RequestId>, action: Action) -> Result<RequestId, Error> {
        let now = self.clock.now().mono;
        let id = self.tracker.submit(id, action, now)?;
        self.flush(now);
        Ok(id)
    }

    #[inline]
    fn flush(&mut self, now: u64) {
        if let Some((link, _)) = &mut self.link {
            self.tracker.flush(now, |request| link.push_request(request));
            // A broken link shows in the next read, after whatever it still holds.
            let _ = link.flush();
        }
    }

    /// The next report, if there is one. It never waits, and on a healthy link through shared
    /// memory it makes no system call.
    #[inline]
    pub fn poll(&mut self) -> Result<Option<Report>, Error> {
        while let Some((link, _)) = &mut self.link {
            match link.receive() {
                Ok(Some(Downstream::Denied { retry: false, text })) => {
                    self.detach();
                    return Err(Error::Denied(text.to_string()));
                }
                Ok(Some(message)) => {
                    let report = self.tracker.handle(message);
                    if self.tracker.has_unsent() {
                        let now = self.clock.now().mono;
                        self.flush(now);
                    }
                    if report.is_some() {
                        return Ok(report);
                    }
                }
                Ok(None) => break,
                Err(_) => self.detach(),
            }
        }
        let now = self.clock.now().mono;
        if self.tracker.has_unsent() {
            self.flush(now);
        }
        if now >= self.next_tick {
            self.check_link(now)?;
        }
        Ok(None)
    }

    /// The next report, or `None` after `timeout`. It sleeps a little when idle, so a strategy that
    /// counts microseconds calls [`poll`](Self::poll) instead.
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<Report>, Error> {
        let (started, mut idle) = (Instant::now(), Idle::backoff());
        loop {
            match self.poll()? {
                None if started.elapsed() < timeout => idle.after(0),
                report => return Ok(report),
            }
        }
    }

    /// How far the reports have been read.
    pub fn cursor(&self) -> &Cursor {
        self.tracker.cursor()
    }

    /// How many requests have had no answer yet.
    pub fn unanswered(&self) -> usize {
        self.tracker.unanswered()
    }

    /// Whether it is attached and has read all that it missed. While it is not, requests wait in
    /// the client, and the gateway refuses those that have grown too old.
    pub fn is_attached(&self) -> bool {
        self.tracker.is_caught_up()
    }

    fn detach(&mut self) {
        self.link = None;
        self.tracker.detach();
    }

    #[cold]
    fn check_link(&mut self, now: u64) -> Result<(), Error> {
        self.next_tick = now + TICK;
        if let Some((link, _)) = &mut self.link {
            if link.heartbeat() != self.heartbeat {
                self.heartbeat = link.heartbeat();
                self.heartbeat_at = now;
                self.nodes.iter_mut().for_each(Node::reset);
                return Ok(());
            }
            let silence = now - self.heartbeat_at;
            if silence > 2 * TICK && link.probe().is_err()
                || silence > SILENCE_MAX && !link.is_local()
            {
                self.detach();
            } else if silence < SILENCE_SUSPECT {
                return Ok(());
            }
        }
        self.try_other_nodes(now)
    }

    /// Tries every other node at once, and moves to the first that accepts.
    fn try_other_nodes(&mut self, now: u64) -> Result<(), Error> {
        let hello =
            Hello { client: self.name, instance: self.instance, start: self.tracker.start() };
        let pause = ((now - self.heartbeat_at) / 100).clamp(PAUSE_MIN, PAUSE_MAX);
        let in_use = self.link.as_ref().map(|&(_, index)| index);
        let others = self.nodes.iter_mut().enumerate().filter(|&(index, _)| Some(index) != in_use);
        for (index, node) in others {
            let answer = match node.attempt.as_mut().map(Link::receive) {
                None | Some(Ok(None)) if now < node.due => continue,
                None => match Link::connect(&node.address, hello) {
                    Ok(mut link) => {
                        let _ = link.flush();
                        node.attempt = Some(link);
                        node.due = now + SILENCE_MAX;
                        continue;
                    }
                    Err(error) => Ok(error.to_string()),
                },
                Some(Ok(Some(welcome @ Downstream::Welcome(_)))) => {
                    self.tracker.handle(welcome);
                    self.link = node.attempt.take().map(|link| (link, index));
                    self.heartbeat = 0;
                    self.heartbeat_at = now;
                    self.nodes.iter_mut().for_each(Node::reset);
                    return Ok(());
                }
                Some(Ok(Some(Downstream::Denied { retry: true, text }))) => Ok(text.to_string()),
                Some(Ok(Some(Downstream::Denied { text, .. }))) => {
                    Err(Error::Denied(text.to_string()))
                }
                Some(Ok(_)) => Ok("no answer".into()),
                Some(Err(error)) => Ok(error.to_string()),
            };
            node.attempt = None;
            node.due = now + pause;
            node.answer = answer?;
        }
        Ok(())
    }
}
