//! One session's endpoints and connections, and the faults that need no protocol.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;

use postern_hw::net::{Conn, NetError, Transport};

use super::endpoint::{Endpoint, Outage};
use super::{StartError, World};
use crate::acceptor::{Acceptor, Desk, Ending, Frame, LinkId, Station};
use crate::config::SessionConfig;
use crate::control::{Direction, Exchanged, Fault, SessionState, When};
use crate::evidence::Evidence;
use crate::market::{Change, Event};
use crate::outbox::Outbox;

pub(super) struct Session {
    acceptor: Box<dyn Acceptor>,
    station: Station,
    endpoints: Vec<Endpoint>,
    links: Vec<Link>,
    armed: Option<(Loss, When)>,
    halted: bool,
    outage: Outage,
    last_trade: Option<Event>,
}

struct Link {
    id: LinkId,
    conn: Conn,
    input: Vec<u8>,
    /// How much of `input` has been handled.
    handled: usize,
}

#[derive(Clone, Copy)]
enum Loss {
    Connections,
    Gateway,
}

fn ending(error: NetError) -> Ending {
    if error == NetError::Closed { Ending::HungUp } else { Ending::Broken }
}

impl Session {
    pub fn new(
        member: usize,
        sessions: &[SessionConfig],
        transport: &mut impl Transport,
    ) -> Result<Self, StartError> {
        let config = sessions[member].clone();
        let listen = |&address| {
            Endpoint::open(transport, address)
                .map_err(|cause| StartError::Listen { address, cause })
        };
        let endpoints = config.listen.iter().map(listen).collect::<Result<_, _>>()?;
        let acceptor = config.protocol.acceptor(&config.name, sessions);
        let evidence = Evidence::new(&config);
        let station = Station { member, config, primary: 0, outboxes: BTreeMap::new(), evidence };
        let (links, outage) = (Vec::new(), Outage::default());
        Ok(Self {
            acceptor,
            station,
            endpoints,
            links,
            armed: None,
            halted: false,
            outage,
            last_trade: None,
        })
    }

    pub fn name(&self) -> &str {
        &self.station.config.name
    }

    pub fn evidence(&self) -> &Evidence {
        &self.station.evidence
    }

    pub fn endpoints(&self) -> Vec<SocketAddrV4> {
        self.endpoints.iter().map(|endpoint| endpoint.address).collect()
    }

    pub fn state(&self) -> SessionState {
        SessionState {
            endpoints: self.endpoints(),
            primary: self.station.primary,
            connections: self.links.len(),
            logon: self.acceptor.state(),
        }
    }

    pub fn transcript(&self, from: usize) -> Option<Vec<Exchanged>> {
        self.evidence().transcript(from, |frame| self.acceptor.decode(frame))
    }

    pub fn desk<'a, T>(&'a mut self, world: &'a mut World<T>) -> (&'a mut dyn Acceptor, Desk<'a>) {
        (&mut *self.acceptor, world.desk(&mut self.station))
    }

    /// Tells the member what has happened to one of its orders.
    pub fn report<T>(&mut self, world: &mut World<T>, event: Event) {
        let (acceptor, mut desk) = self.desk(world);
        acceptor.handle_event(&mut desk, &event);
        if matches!(event.change, Change::Filled(_) | Change::Busted(_) | Change::Corrected { .. })
        {
            self.last_trade = Some(event);
        }
    }

    pub fn begin_day(&mut self) {
        self.last_trade = None;
    }

    pub fn accept(&mut self, world: &mut World<impl Transport>) -> usize {
        let mut work = 0;
        for endpoint in 0..self.endpoints.len() {
            let listening = !self.outage.refuses(world.now.mono);
            self.endpoints[endpoint].set_listening(&mut world.transport, listening);
            let Endpoint { listener, resets, .. } = self.endpoints[endpoint];
            let Some(conn) = listener.and_then(|it| world.transport.accept(it)) else { continue };
            let id = self.station.evidence.opened(world.now.wall, endpoint);
            self.links.push(Link { id, conn, input: Vec::new(), handled: 0 });
            self.station.outboxes.insert(id, Outbox::default());
            let (acceptor, mut desk) = self.desk(world);
            acceptor.handle_open(&mut desk, id);
            if resets {
                world.transport.abort(conn);
                self.remove(world, self.links.len() - 1, Ending::Broken);
            } else if self.outage.is_on(world.now.mono) {
                world.transport.close(conn);
                self.remove(world, self.links.len() - 1, Ending::Broken);
            }
            work += 1;
        }
        work
    }

    pub fn read(&mut self, world: &mut World<impl Transport>) -> usize {
        if self.halted {
            return 0;
        }
        self.each_link(world, |link, outbox, world| {
            link.input.drain(..std::mem::take(&mut link.handled));
            let count = world.transport.recv(link.conn, &mut world.scratch).map_err(ending)?;
            if outbox.is_open() {
                link.input.extend_from_slice(&world.scratch[..count]);
            }
            Ok(count)
        })
    }

    pub fn write(&mut self, world: &mut World<impl Transport>) -> usize {
        self.each_link(world, |link, outbox, world| {
            let count = match outbox.due(world.now.mono) {
                [] => 0,
                bytes => world.transport.send(link.conn, bytes, world.now.mono).map_err(ending)?,
            };
            outbox.advance(count);
            (!outbox.is_finished()).then_some(count).ok_or(Ending::Broken)
        })
    }

    /// Handles one message that has been read, if there is one.
    pub fn handle_frame(&mut self, world: &mut World<impl Transport>) -> bool {
        let Some((at, frame)) = self.next_frame() else { return false };
        let Some((loss, when)) = self.armed.take_if(|_| frame.is_order) else {
            self.deliver(world, at, frame);
            return true;
        };
        // What was answered before this order still reaches the member.
        let id = self.links[at].id;
        self.write(world);
        let alive = self.links.iter().position(|link| link.id == id);
        if let (Some(at), When::AfterNextOrder) = (alive, when) {
            self.desk(world).1.close(id);
            self.deliver(world, at, frame);
        }
        self.lose(world, loss);
        true
    }

    pub fn poll(&mut self, world: &mut World<impl Transport>) -> usize {
        let (acceptor, mut desk) = self.desk(world);
        acceptor.poll(&mut desk)
    }

    pub fn inject(
        &mut self,
        world: &mut World<impl Transport>,
        fault: Fault,
    ) -> Result<(), &'static str> {
        match fault {
            Fault::FailOver(When::Now) => self.lose(world, Loss::Gateway),
            Fault::FailOver(when) => self.armed = Some((Loss::Gateway, when)),
            Fault::Disconnect(When::Now) => self.lose(world, Loss::Connections),
            Fault::Disconnect(when) => self.armed = Some((Loss::Connections, when)),
            Fault::Outage { ms } => {
                self.outage = Outage::new(world.now.mono, ms);
                self.disconnect(world);
            }
            Fault::RepeatTrade => {
                let event = self.last_trade.ok_or("the session has had no trade today")?;
                self.report(world, event);
            }
            Fault::HaltReading(on) => self.halted = on,
            Fault::ResetOnAccept { endpoint, on } => {
                self.endpoints.get_mut(endpoint).ok_or("there is no such endpoint")?.resets = on;
            }
            fault => {
                if fault == Fault::Heal {
                    (self.armed, self.halted, self.outage) = (None, false, Outage::default());
                    for endpoint in &mut self.endpoints {
                        endpoint.resets = false;
                        endpoint.set_listening(&mut world.transport, true);
                    }
                }
                let (acceptor, mut desk) = self.desk(world);
                acceptor.handle_fault(&mut desk, fault)?;
            }
        }
        Ok(())
    }

    pub fn disconnect(&mut self, world: &mut World<impl Transport>) {
        self.reset(world, Ending::Broken, |_| true);
    }

    fn lose(&mut self, world: &mut World<impl Transport>, loss: Loss) {
        let Loss::Gateway = loss else { return self.disconnect(world) };
        let failed = self.station.primary;
        self.reset(world, Ending::FailedOver, |endpoint| endpoint == failed);
        self.station.primary = (failed + 1) % self.endpoints.len();
        let (acceptor, mut desk) = self.desk(world);
        acceptor.handle_promotion(&mut desk);
    }

    fn reset(
        &mut self,
        world: &mut World<impl Transport>,
        ending: Ending,
        at_endpoint: impl Fn(usize) -> bool,
    ) {
        for at in (0..self.links.len()).rev() {
            if at_endpoint(self.station.evidence.endpoint(self.links[at].id)) {
                world.transport.abort(self.links[at].conn);
                self.remove(world, at, ending);
            }
        }
    }

    fn next_frame(&self) -> Option<(usize, Frame)> {
        self.links.iter().enumerate().find_map(|(at, link)| {
            let frame = self.acceptor.frame(&link.input[link.handled..])?;
            self.station.outboxes[&link.id].is_open().then_some((at, frame))
        })
    }

    fn deliver<T>(&mut self, world: &mut World<T>, at: usize, frame: Frame) {
        let Self { acceptor, station, links, .. } = self;
        let link = &mut links[at];
        let bytes = &link.input[link.handled..][..frame.len];
        link.handled += frame.len;
        station.evidence.transcribe(world.now.wall, link.id, Direction::FromMember, bytes);
        acceptor.handle_frame(&mut world.desk(station), link.id, bytes);
    }

    /// Moves bytes on each connection, closes those that `io` ends, and counts both.
    fn each_link<T: Transport>(
        &mut self,
        world: &mut World<T>,
        io: impl Fn(&mut Link, &mut Outbox, &mut World<T>) -> Result<usize, Ending>,
    ) -> usize {
        let mut work = 0;
        for at in (0..self.links.len()).rev() {
            let link = &mut self.links[at];
            let outbox = self.station.outboxes.get_mut(&link.id).expect("one for each link");
            let moved = io(link, outbox, world);
            if let Err(ending) = moved {
                world.transport.close(link.conn);
                self.remove(world, at, ending);
            }
            work += usize::from(moved != Ok(0));
        }
        work
    }

    fn remove<T>(&mut self, world: &mut World<T>, at: usize, ending: Ending) {
        let id = self.links.remove(at).id;
        self.station.outboxes.remove(&id);
        self.station.evidence.closed(world.now.wall, id);
        let (acceptor, mut desk) = self.desk(world);
        acceptor.handle_close(&mut desk, id, ending);
    }
}
