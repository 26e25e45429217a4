//! TCP between three hosts, as its users see it: bytes in order and in any pieces, late, held up by
//! a partition, or cut off anywhere.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::rc::Rc;

use fastrand::Rng;
use postern_hw::net::{Conn, Listener, NetError, Stats, Transport};

use crate::crash_timer::CrashTimer;
use crate::digest::{self, Output};

/// Hosts 0 and 1 are the nodes.
pub const EXCHANGE: usize = 2;
/// How many bytes may be on their way to one end, or unread there.
const WINDOW: usize = 64 << 10;

pub fn address(host: usize, port: u16) -> SocketAddrV4 {
    SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, host as u8), port)
}

#[derive(Debug)]
enum Segment {
    /// To this port.
    Open(u16),
    Opened,
    Data(Vec<u8>),
    End(NetError),
}

/// One end of a connection. Ends come in pairs: the peer of `n` is `n ^ 1`, and the even one
/// initiated the connection.
#[derive(Debug, Default)]
struct End {
    host: usize,
    port: u16,
    /// The stack that owns it; 0 before it is accepted.
    stack: u32,
    open: bool,
    /// Its owner has let go of it.
    gone: bool,
    ended: Option<NetError>,
    coming: VecDeque<(u64, Segment)>,
    arrived: VecDeque<u8>,
    unread: usize,
}

#[derive(Debug, Default)]
pub struct Network {
    rng: Rng,
    now: u64,
    ends: Vec<End>,
    /// The ends that segments are on their way to.
    busy: Vec<usize>,
    /// Address, stack, and the ends not yet accepted.
    listeners: Vec<(SocketAddrV4, u32, VecDeque<usize>)>,
    stacks: u32,
    /// The longest delay of a segment.
    pub delay: u64,
    /// Whether nothing passes from one host to another.
    pub blocked: [[bool; 3]; 3],
    /// The nodes reach the exchange by user-space TCP, from one shared address.
    pub bypass: bool,
    /// How often each node has sent to the exchange.
    pub sends: [u64; 2],
}

impl Network {
    pub fn new(rng: Rng, delay: u64, bypass: bool) -> Self {
        Self { rng, delay, bypass, ..Self::default() }
    }

    fn post(&mut self, to: usize, segment: Segment) {
        let due = self.now + self.rng.u64(..=self.delay);
        self.ends[to].coming.push_back((due, segment));
        if !self.busy.contains(&to) {
            self.busy.push(to);
        }
    }

    /// Delivers what is due.
    pub fn advance(&mut self, now: u64) {
        self.now = now;
        for to in self.busy.clone() {
            while !self.blocked[self.ends[to ^ 1].host][self.ends[to].host]
                && let Some((_, segment)) =
                    self.ends[to].coming.pop_front_if(|(due, _)| *due <= now)
            {
                self.deliver(to, segment);
            }
        }
        self.busy.retain(|&to| !self.ends[to].coming.is_empty());
    }

    fn deliver(&mut self, to: usize, segment: Segment) {
        let end = &mut self.ends[to];
        match segment {
            Segment::Opened => end.open = true,
            Segment::Data(_) if end.ended.is_some() => {}
            Segment::Data(bytes) => end.arrived.extend(bytes),
            Segment::End(error) => end.ended = end.ended.or(Some(error)),
            Segment::Open(port) => self.open(to, port),
        }
    }

    /// Offers a new end to whoever listens on `port`.
    fn open(&mut self, to: usize, port: u16) {
        let (host, from) = (self.ends[to].host, self.ends[to ^ 1].port);
        if self.bypass && host == EXCHANGE {
            // The same address and port replace whatever connection had them.
            for old in (1..to).step_by(2) {
                let (near, far) = (&self.ends[old], &self.ends[old ^ 1]);
                if near.host == host && near.port == port && far.port == from {
                    self.reset(old);
                    self.post(old ^ 1, Segment::End(NetError::Reset));
                }
            }
        }
        let here = address(host, port);
        let listener = self.listeners.iter_mut().find(|(on, stack, _)| *on == here && *stack != 0);
        let Some((_, stack, backlog)) = listener else {
            return self.post(to ^ 1, Segment::End(NetError::Refused));
        };
        backlog.push_back(to);
        self.ends[to].stack = *stack;
        self.ends[to].open = true;
        self.post(to ^ 1, Segment::Opened);
    }

    fn reset(&mut self, end: usize) {
        self.ends[end].coming.clear();
        self.ends[end].ended.get_or_insert(NetError::Reset);
    }

    /// Loses everything on its way to `to` after some byte.
    fn truncate(&mut self, to: usize) {
        let coming = &mut self.ends[to].coming;
        coming.truncate(self.rng.usize(..=coming.len()));
        if let Some((_, Segment::Data(bytes))) = coming.back_mut() {
            bytes.truncate(self.rng.usize(..=bytes.len()));
        }
    }

    /// Resets one live connection, at any byte in each direction.
    pub fn cut_one(&mut self) {
        let is_live = |end: &End| end.open && !end.gone && end.ended.is_none();
        let live: Vec<_> = (0..self.ends.len()).filter(|&end| is_live(&self.ends[end])).collect();
        if let Some(end) = self.rng.choice(live) {
            for to in [end, end ^ 1] {
                self.truncate(to);
                self.post(to, Segment::End(NetError::Reset));
            }
        }
    }

    /// Closes an end. With no `notice` to the peer, nobody retransmits what was lost on the way.
    fn release(&mut self, end: usize, notice: Option<NetError>) {
        if std::mem::replace(&mut self.ends[end].gone, true) {
            return;
        }
        if notice != Some(NetError::Closed) {
            self.truncate(end ^ 1);
        }
        match notice {
            Some(error) => self.post(end ^ 1, Segment::End(error)),
            None if self.blocked[self.ends[end].host][self.ends[end ^ 1].host] => {
                self.ends[end ^ 1].coming.clear()
            }
            None => {}
        }
    }

    /// A host's process has gone. Its kernel tells the peers, if it has one and is still `powered`.
    pub fn kill(&mut self, host: usize, powered: bool) {
        for end in 0..self.ends.len() {
            if self.ends[end].host == host && self.ends[end].stack != 0 {
                let by_kernel = !(self.bypass && self.ends[end ^ 1].host == EXCHANGE);
                self.release(end, (powered && by_kernel).then_some(NetError::Reset));
            }
        }
        let own = self.listeners.iter_mut().filter(|(on, ..)| on.ip() == address(host, 0).ip());
        own.for_each(|(_, stack, _)| *stack = 0);
    }
}

/// One process's view of the network.
pub struct Stack {
    network: Rc<RefCell<Network>>,
    host: usize,
    id: u32,
    crash_timer: CrashTimer,
    /// The end behind each handle.
    conns: Vec<Option<usize>>,
}

impl Stack {
    pub fn new(network: &Rc<RefCell<Network>>, host: usize, crash_timer: CrashTimer) -> Self {
        network.borrow_mut().stacks += 1;
        let id = network.borrow().stacks;
        Self { network: network.clone(), host, id, crash_timer, conns: Vec::new() }
    }

    fn handle(&mut self, end: usize) -> Conn {
        let free = self.conns.iter().position(Option::is_none).unwrap_or_else(|| {
            self.conns.push(None);
            self.conns.len() - 1
        });
        self.conns[free] = Some(end);
        Conn(free as u32)
    }

    fn end(&self, conn: Conn) -> usize {
        self.conns[conn.0 as usize].expect("a connection is not used once it is freed")
    }

    fn free(&mut self, conn: Conn, notice: Option<NetError>) {
        self.network.borrow_mut().release(self.end(conn), notice);
        self.conns[conn.0 as usize] = None;
    }
}

impl Transport for Stack {
    fn poll(&mut self, _: u64) -> usize {
        0
    }

    fn connect(&mut self, to: SocketAddrV4, from_port: u16, _: u64) -> Result<Conn, NetError> {
        let mut network = self.network.borrow_mut();
        let end = network.ends.len();
        let port =
            if network.bypass && from_port != 0 { from_port } else { 10_000 + (end / 2) as u16 };
        network.ends.push(End { host: self.host, port, stack: self.id, ..End::default() });
        let host = to.ip().octets()[3].into();
        network.ends.push(End { host, port: to.port(), ..End::default() });
        network.post(end ^ 1, Segment::Open(to.port()));
        drop(network);
        Ok(self.handle(end))
    }

    fn listen(&mut self, on: SocketAddrV4) -> Result<Listener, NetError> {
        let listeners = &mut self.network.borrow_mut().listeners;
        listeners.push((on, self.id, VecDeque::new()));
        Ok(Listener(listeners.len() as u32 - 1))
    }

    fn listening_on(&self, listener: Listener) -> SocketAddrV4 {
        self.network.borrow().listeners[listener.0 as usize].0
    }

    fn unlisten(&mut self, listener: Listener) {
        self.network.borrow_mut().listeners[listener.0 as usize].1 = 0;
    }

    fn accept(&mut self, listener: Listener) -> Option<Conn> {
        let end = self.network.borrow_mut().listeners[listener.0 as usize].2.pop_front()?;
        Some(self.handle(end))
    }

    fn is_connected(&mut self, conn: Conn) -> Result<bool, NetError> {
        let end = &self.network.borrow().ends[self.end(conn)];
        end.ended.filter(|_| !end.open).map_or(Ok(end.open), Err)
    }

    fn local_port(&self, conn: Conn) -> u16 {
        self.network.borrow().ends[self.end(conn)].port
    }

    fn send(&mut self, conn: Conn, bytes: &[u8], _: u64) -> Result<usize, NetError> {
        let (mut network, from) = (self.network.borrow_mut(), self.end(conn));
        network.ends[from].ended.map_or(Ok(()), Err)?;
        let length = bytes.len().min(WINDOW - network.ends[from ^ 1].unread);
        if length == 0 || !network.ends[from].open {
            return Ok(0);
        }
        network.ends[from ^ 1].unread += length;
        let (head, tail) = bytes[..length].split_at(network.rng.usize(..=length));
        for piece in [head, tail] {
            network.post(from ^ 1, Segment::Data(piece.to_vec()));
        }
        if [self.host, network.ends[from ^ 1].host].contains(&EXCHANGE) {
            digest::add(Output::Wire, &bytes[..length]);
        }
        if network.ends[from ^ 1].host == EXCHANGE {
            network.sends[self.host] += 1;
        }
        drop(network);
        self.crash_timer.tick();
        Ok(length)
    }

    fn recv(&mut self, conn: Conn, buffer: &mut [u8]) -> Result<usize, NetError> {
        let end = &mut self.network.borrow_mut().ends[self.end(conn)];
        if end.arrived.is_empty() {
            return end.ended.map_or(Ok(0), Err);
        }
        let length =
            std::io::Read::read(&mut end.arrived, buffer).expect("reading memory cannot fail");
        end.unread -= length;
        Ok(length)
    }

    fn close(&mut self, conn: Conn) {
        self.free(conn, Some(NetError::Closed));
    }

    fn abort(&mut self, conn: Conn) {
        self.free(conn, Some(NetError::Reset));
    }

    fn forget(&mut self, conn: Conn) {
        let bypass = self.network.borrow().bypass;
        self.free(conn, (!bypass).then_some(NetError::Reset));
    }

    fn announce(&mut self, _: u64) {}

    fn stats(&self) -> Stats {
        Stats::default()
    }
}
