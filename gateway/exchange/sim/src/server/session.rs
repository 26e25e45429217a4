//! One session's endpoints and connections, and the faults that need no protocol.

use std::net::SocketAddrV4;

use postern_hw::net::{Conn, NetError, Transport};

use super::endpoint::{Endpoint, Outage};
use super::{Shared, StartError};
use crate::acceptor::{Acceptor, Context, Ending, Frame, LinkId, SessionBase};
use crate::config::SessionConfig;
use crate::control::{Direction, Exchanged, Fault, SessionState, When};
use crate::market::{Change, Event};
use crate::outbox::Outbox;
use crate::session_log::SessionLog;

pub(super) struct Session {
    pub acceptor: Box<dyn Acceptor>,
    pub base: SessionBase,
    endpoints: Vec<Endpoint>,
    links: Vec<Link>,
    /// How and when the next order makes connections end.
    armed: Option<(Ending, When)>,
    halted: bool,
    outage: Outage,
    /// The day's last fill, bust or correction.
    pub last_trade: Option<Event>,
}

struct Link {
    id: LinkId,
    conn: Conn,
    input: Vec<u8>,
    /// How much of `input` has been handled.
    handled: usize,
}

fn ending(error: NetError) -> Ending {
    if error == NetError::Closed { Ending::HungUp } else { Ending::Broken }
}

impl Session {
    pub fn new(
        member: usize,
        config: &SessionConfig,
        acceptor: Box<dyn Acceptor>,
        transport: &mut impl Transport,
    ) -> Result<Self, StartError> {
        let listen = |&address| {
            Endpoint::open(transport, address)
                .map_err(|cause| StartError::Listen { address, cause })
        };
        let base = SessionBase {
            member,
            cancel_on_disconnect: config.cancel_on_disconnect,
            cancel_on_failover: config.cancel_on_failover,
            latency_us: config.latency_us,
            log: SessionLog::new(&config.name, config.transcript),
            ..SessionBase::default()
        };
        Ok(Self {
            acceptor,
            base,
            endpoints: config.listen.iter().map(listen).collect::<Result<_, _>>()?,
            links: Vec::new(),
            armed: None,
            halted: false,
            outage: Outage::default(),
            last_trade: None,
        })
    }

    pub fn name(&self) -> &str {
        &self.base.log.session
    }

    pub fn endpoints(&self) -> Vec<SocketAddrV4> {
        self.endpoints.iter().map(|endpoint| endpoint.address).collect()
    }

    pub fn state(&self) -> SessionState {
        SessionState {
            endpoints: self.endpoints(),
            primary: self.base.primary,
            connections: self.links.len(),
            logon: self.acceptor.state(),
        }
    }

    pub fn transcript(&self, from: usize) -> Option<Vec<Exchanged>> {
        self.base.log.transcript(from, |frame| self.acceptor.decode(frame))
    }

    /// Calls the acceptor, with its context.
    pub fn call<T, R>(
        &mut self,
        shared: &mut Shared<T>,
        call: impl FnOnce(&mut dyn Acceptor, &mut Context) -> R,
    ) -> R {
        call(&mut *self.acceptor, &mut shared.context(&mut self.base))
    }

    /// Tells the member what has happened to one of its orders.
    pub fn report<T>(&mut self, shared: &mut Shared<T>, event: Event) {
        self.call(shared, |it, cx| it.handle_event(cx, &event));
        if matches!(event.change, Change::Filled(_) | Change::Busted(_) | Change::Corrected { .. })
        {
            self.last_trade = Some(event);
        }
    }

    pub fn accept(&mut self, shared: &mut Shared<impl Transport>) -> usize {
        let mut work = 0;
        for endpoint in 0..self.endpoints.len() {
            let listening = !self.outage.refuses(shared.now.mono);
            self.endpoints[endpoint].set_listening(&mut shared.transport, listening);
            let Endpoint { listener, resets, .. } = self.endpoints[endpoint];
            let Some(conn) = listener.and_then(|it| shared.transport.accept(it)) else { continue };
            let id = self.base.log.opened(shared.now.wall, endpoint);
            self.links.push(Link { id, conn, input: Vec::new(), handled: 0 });
            self.base.outboxes.insert(id, Outbox::default());
            self.call(shared, |it, cx| it.handle_open(cx, id));
            if resets {
                shared.transport.abort(conn);
                self.remove(shared, self.links.len() - 1, Ending::Broken);
            } else if self.outage.is_on(shared.now.mono) {
                shared.transport.close(conn);
                self.remove(shared, self.links.len() - 1, Ending::Broken);
            }
            work += 1;
        }
        work
    }

    pub fn read(&mut self, shared: &mut Shared<impl Transport>) -> usize {
        if self.halted {
            return 0;
        }
        self.each_link(shared, |link, outbox, shared| {
            link.input.drain(..std::mem::take(&mut link.handled));
            let count = shared.transport.recv(link.conn, &mut shared.scratch).map_err(ending)?;
            if outbox.is_open() {
                link.input.extend_from_slice(&shared.scratch[..count]);
            }
            Ok(count)
        })
    }

    pub fn write(&mut self, shared: &mut Shared<impl Transport>) -> usize {
        self.each_link(shared, |link, outbox, shared| {
            let count = match outbox.due(shared.now.mono) {
                [] => 0,
                bytes => {
                    shared.transport.send(link.conn, bytes, shared.now.mono).map_err(ending)?
                }
            };
            outbox.advance(count);
            (!outbox.is_finished()).then_some(count).ok_or(Ending::Broken)
        })
    }

    /// Handles one message that has been read, if there is one.
    pub fn handle_frame(&mut self, shared: &mut Shared<impl Transport>) -> bool {
        let Some((at, frame)) = self.next_frame() else { return false };
        let Some((ending, when)) = self.armed.take_if(|_| frame.is_order) else {
            self.deliver(shared, at, frame);
            return true;
        };
        // What was answered before this order still reaches the member.
        let id = self.links[at].id;
        self.write(shared);
        let alive = self.links.iter().position(|link| link.id == id);
        if let (Some(at), When::AfterNextOrder) = (alive, when) {
            shared.context(&mut self.base).close(id);
            self.deliver(shared, at, frame);
        }
        self.reset(shared, ending);
        true
    }

    pub fn inject(
        &mut self,
        shared: &mut Shared<impl Transport>,
        fault: Fault,
    ) -> Result<(), &'static str> {
        match fault {
            Fault::FailOver(When::Now) => self.reset(shared, Ending::FailedOver),
            Fault::FailOver(when) => self.armed = Some((Ending::FailedOver, when)),
            Fault::Disconnect(When::Now) => self.reset(shared, Ending::Broken),
            Fault::Disconnect(when) => self.armed = Some((Ending::Broken, when)),
            Fault::Outage { ms } => {
                self.outage = Outage::new(shared.now.mono, ms);
                self.reset(shared, Ending::Broken);
            }
            Fault::RepeatTrade => {
                let event = self.last_trade.ok_or("the session has had no trade today")?;
                self.report(shared, event);
            }
            Fault::HaltReading(on) => self.halted = on,
            Fault::ResetOnAccept { endpoint, on } => {
                self.endpoints.get_mut(endpoint).ok_or("there is no such endpoint")?.resets = on;
            }
            fault => {
                if fault == Fault::Heal {
                    self.armed = None;
                    self.halted = false;
                    self.outage = Outage::default();
                    for endpoint in &mut self.endpoints {
                        endpoint.resets = false;
                        endpoint.set_listening(&mut shared.transport, true);
                    }
                }
                self.call(shared, |it, cx| it.handle_fault(cx, fault))?;
            }
        }
        Ok(())
    }

    /// Resets every connection, or in a failover those of the primary, which the backup replaces.
    pub fn reset(&mut self, shared: &mut Shared<impl Transport>, ending: Ending) {
        let fails_over = ending == Ending::FailedOver;
        for at in (0..self.links.len()).rev() {
            if !fails_over || self.base.log.endpoint(self.links[at].id) == self.base.primary {
                shared.transport.abort(self.links[at].conn);
                self.remove(shared, at, ending);
            }
        }
        if fails_over {
            self.base.primary = (self.base.primary + 1) % self.endpoints.len();
            self.call(shared, |it, cx| it.handle_promotion(cx));
        }
    }

    fn next_frame(&self) -> Option<(usize, Frame)> {
        self.links.iter().enumerate().find_map(|(at, link)| {
            let frame = self.acceptor.frame(&link.input[link.handled..])?;
            self.base.outboxes[&link.id].is_open().then_some((at, frame))
        })
    }

    fn deliver<T>(&mut self, shared: &mut Shared<T>, at: usize, frame: Frame) {
        let Self { acceptor, base, links, .. } = self;
        let link = &mut links[at];
        let bytes = &link.input[link.handled..][..frame.len];
        link.handled += frame.len;
        base.log.transcribe(shared.now.wall, link.id, Direction::FromMember, bytes);
        acceptor.handle_frame(&mut shared.context(base), link.id, bytes);
    }

    /// Moves bytes on each connection, closes those that `io` ends, and counts both.
    fn each_link<T: Transport>(
        &mut self,
        shared: &mut Shared<T>,
        io: impl Fn(&mut Link, &mut Outbox, &mut Shared<T>) -> Result<usize, Ending>,
    ) -> usize {
        let mut work = 0;
        for at in (0..self.links.len()).rev() {
            let link = &mut self.links[at];
            let outbox = self.base.outboxes.get_mut(&link.id).expect("one for each link");
            let moved = io(link, outbox, shared);
            if let Err(ending) = moved {
                shared.transport.close(link.conn);
                self.remove(shared, at, ending);
            }
            work += usize::from(moved != Ok(0));
        }
        work
    }

    fn remove<T>(&mut self, shared: &mut Shared<T>, at: usize, ending: Ending) {
        let id = self.links.remove(at).id;
        self.base.outboxes.remove(&id);
        self.base.logon_deadlines.remove(&id);
        self.base.log.closed(shared.now.wall, id);
        self.call(shared, |it, cx| it.handle_close(cx, id, ending));
    }
}
