//! TCP in user space, on any [`Port`].
//!
//! smoltcp does IP and TCP. Ethernet, VLANs, ARP, listening and timeouts are done here.

mod connection;
mod ethernet;
mod ip;
mod retransmit;
mod table;
#[cfg(test)]
mod tests;
mod warming;

use std::net::{Ipv4Addr, SocketAddrV4};
use std::ops::RangeInclusive;

use smoltcp::wire::{Ipv4Cidr, TcpSeqNumber};

use self::connection::{Connection, Owner, Socket};
use self::ethernet::{Ethernet, Flow, Inbound};
use self::ip::Ip;
use self::table::Table;
use self::warming::CacheWarming;
use super::capture::Tap;
use super::port::{MAX_FRAME, Port};
use super::{Config, Conn, Listener, NetError, Stats, Transport};

/// The most frames taken in by one poll, so that a flood cannot hold up the caller's loop.
const BURST: usize = 32;
const HOUSEKEEPING_INTERVAL: u64 = 10_000_000;
const DEFAULT_BUFFER: usize = 128 * 1024;
const EPHEMERAL_PORTS: RangeInclusive<u16> = 49152..=65535;

pub(super) struct Stack<P> {
    ip: Ip<P>,
    table: Table,
    warming: CacheWarming,
    subnet: Ipv4Cidr,
    next_hop: Option<Ipv4Addr>,
    /// The ports listened on. A [`Listener`] is an index.
    listeners: Vec<Option<u16>>,
    last_port: u16,
    next_housekeeping: u64,
    /// Taken out while its frame is being handled.
    incoming: Option<Box<[u8; MAX_FRAME]>>,
}

impl<P: Port> Stack<P> {
    /// `config` must have passed [`Config::validate`].
    pub fn new(port: P, config: &Config, max_conns: usize) -> Self {
        let (address, prefix) = config.parsed_address().ok().flatten().expect("a valid address");
        let [receive, send] =
            [config.receive_buffer, config.send_buffer].map(|len| len.unwrap_or(DEFAULT_BUFFER));
        let mut ip = Ip::new(Ethernet::new(port, address, config.vlan), prefix, config.clock_scale);
        Self {
            warming: CacheWarming::new(&mut ip),
            ip,
            table: Table::new(max_conns, || Socket::new(receive, send)),
            subnet: Ipv4Cidr::new(address, prefix),
            next_hop: config.next_hop,
            listeners: Vec::new(),
            last_port: ip::random() as u16,
            next_housekeeping: 0,
            incoming: Some(Box::new([0; MAX_FRAME])),
        }
    }

    pub fn tapped(mut self, tap: Option<Tap>) -> Self {
        self.ip.eth.tap = tap;
        self
    }

    fn route(&self, to: Ipv4Addr) -> Option<Ipv4Addr> {
        if to.is_unspecified() || to.is_loopback() || to.is_multicast() || to.is_broadcast() {
            return None;
        }
        if self.subnet.contains_addr(&to) { Some(to) } else { self.next_hop }
    }

    fn is_listening(&self, port: u16) -> bool {
        self.listeners.contains(&Some(port))
    }

    fn unused_port(&mut self) -> Result<u16, NetError> {
        for _ in EPHEMERAL_PORTS {
            let port = self.last_port.wrapping_add(1) | EPHEMERAL_PORTS.start();
            self.last_port = port;
            if !self.is_listening(port) && self.table.live.iter().all(|c| c.flow.port != port) {
                return Ok(port);
            }
        }
        Err(NetError::Exhausted)
    }

    fn receive_burst(&mut self) -> usize {
        let mut buffer = self.incoming.take().expect("the buffer is put back");
        let mut frames = 0;
        while frames < BURST
            && let Some(received) = self.ip.eth.port.receive(&mut buffer)
        {
            frames += 1;
            self.ip.eth.capture(&buffer, received);
            if let Some(inbound) = self.ip.eth.parse(&buffer[..], received) {
                self.handle(inbound);
            }
        }
        self.incoming = Some(buffer);
        frames
    }

    fn handle(&mut self, inbound: Inbound) {
        match inbound {
            Inbound::Arp { ip, mac, wants_us } => {
                self.table.live.iter_mut().for_each(|live| live.handle_arp(ip, mac, self.ip.now));
                if wants_us {
                    self.ip.eth.reply_arp(ip, mac);
                }
            }
            Inbound::Tcp { from, packet, flow, syn } => {
                let index = match syn {
                    Some(syn) => self.admit(flow, syn),
                    None => self.table.find(flow),
                };
                match index {
                    Some(index) => {
                        self.table.live[index].handle_segment(&mut self.ip, packet, from)
                    }
                    None => self.ip.deliver_unclaimed(packet, from),
                }
            }
            Inbound::Icmp { from, packet } => self.ip.deliver_unclaimed(packet, from),
        }
    }

    /// The connection that a SYN belongs to, which is a new one unless the SYN is a repeat.
    #[cold]
    fn admit(&mut self, flow: Flow, syn: TcpSeqNumber) -> Option<usize> {
        if let Some(index) = self.table.find(flow) {
            let old = &mut self.table.live[index];
            if old.peer_syn.is_none_or(|first| first == syn) {
                return Some(index);
            }
            // The peer has started afresh, so whoever held its end of this connection is dead.
            old.failure = Some(NetError::Reset);
        }
        if !self.is_listening(flow.port) {
            return None;
        }
        let (socket, hop) = (self.table.take_socket()?, self.route(*flow.peer.ip()));
        Some(self.table.insert(Connection::new(socket, flow, hop, self.ip.now).accept(syn)))
    }

    #[cold]
    fn housekeep(&mut self) {
        self.next_housekeeping = self.ip.now + HOUSEKEEPING_INTERVAL;
        let was_down = !self.ip.eth.stats.link_up;
        self.ip.eth.check_health();
        if was_down && self.ip.eth.stats.link_up {
            // Whatever was asked while the link was down is lost.
            self.table.live.iter_mut().for_each(|live| live.resolve_hop(&mut self.ip));
        }
        self.table.remove_if(|live| {
            live.check_timeouts(&mut self.ip);
            live.is_finished()
        });
    }
}

impl<P: Port> Transport for Stack<P> {
    #[inline]
    fn poll(&mut self, now: u64) -> usize {
        self.ip.advance_to(now);
        // Acknowledgements that are waiting must be seen before any timer is.
        let mut work = self.receive_burst();
        for live in &mut self.table.live {
            work += live.poll(&mut self.ip);
        }
        if now >= self.next_housekeeping {
            self.housekeep();
        }
        self.ip.eth.flush();
        work
    }

    fn connect(&mut self, to: SocketAddrV4, from_port: u16, now: u64) -> Result<Conn, NetError> {
        self.ip.advance_to(now);
        let hop = self.route(*to.ip()).filter(|_| to.port() != 0).ok_or(NetError::Unreachable)?;
        let conn = self.table.free_handle().ok_or(NetError::Exhausted)?;
        let port = if from_port == 0 { self.unused_port()? } else { from_port };
        let flow = Flow { port, peer: to };
        match self.table.find(flow) {
            Some(index) if self.table.live[index].owner == Owner::Nobody => {
                self.table.remove(index)
            }
            Some(_) => return Err(NetError::AddressInUse),
            None => {}
        }
        let socket = self.table.take_socket().ok_or(NetError::Exhausted)?;
        let connection = Connection::new(socket, flow, Some(hop), self.ip.now);
        self.table.insert(connection.connect(&mut self.ip, conn));
        self.ip.eth.flush();
        Ok(conn)
    }

    fn listen(&mut self, on: SocketAddrV4) -> Result<Listener, NetError> {
        if !on.ip().is_unspecified() && *on.ip() != self.subnet.address() {
            return Err(NetError::AddressNotLocal);
        }
        if self.is_listening(on.port()) {
            return Err(NetError::AddressInUse);
        }
        let port = if on.port() == 0 { self.unused_port()? } else { on.port() };
        Ok(Listener::insert(&mut self.listeners, port))
    }

    fn listening_on(&self, listener: Listener) -> SocketAddrV4 {
        let port = self.listeners[listener.0 as usize].expect("a live listener");
        SocketAddrV4::new(self.subnet.address(), port)
    }

    fn unlisten(&mut self, listener: Listener) {
        let port = self.listeners[listener.0 as usize].take();
        self.table.remove_if(|live| {
            let unaccepted = live.owner == Owner::Listener && Some(live.flow.port) == port;
            if unaccepted {
                live.abort(&mut self.ip);
            }
            unaccepted
        });
        self.ip.eth.flush();
    }

    fn accept(&mut self, listener: Listener) -> Option<Conn> {
        let port = self.listeners[listener.0 as usize]?;
        let ready = |live: &Connection| live.is_acceptable() && live.flow.port == port;
        let (index, conn) = (self.table.live.iter().position(ready)?, self.table.free_handle()?);
        self.table.adopt(index, conn);
        Some(conn)
    }

    fn is_connected(&mut self, conn: Conn) -> Result<bool, NetError> {
        self.table.get(conn).ok_or(NetError::Closed)?.is_connected()
    }

    fn local_port(&self, conn: Conn) -> u16 {
        self.table.index(conn).map_or(0, |index| self.table.live[index].flow.port)
    }

    #[inline]
    fn send(&mut self, conn: Conn, bytes: &[u8], now: u64) -> Result<usize, NetError> {
        self.ip.advance_to(now);
        let taken = self.table.get(conn).ok_or(NetError::Closed)?.write(&mut self.ip, bytes)?;
        self.ip.eth.flush();
        self.ip.eth.stats.bytes_sent += taken as u64;
        Ok(taken)
    }

    #[inline]
    fn recv(&mut self, conn: Conn, buffer: &mut [u8]) -> Result<usize, NetError> {
        let len = self.table.get(conn).ok_or(NetError::Closed)?.recv(buffer)?;
        self.ip.eth.stats.bytes_received += len as u64;
        Ok(len)
    }

    fn close(&mut self, conn: Conn) {
        if let Some(index) = self.table.disown(conn) {
            self.table.live[index].close(&mut self.ip);
            self.ip.eth.flush();
        }
    }

    fn abort(&mut self, conn: Conn) {
        if let Some(live) = self.table.get(conn) {
            live.abort(&mut self.ip);
            self.ip.eth.flush();
        }
        self.forget(conn);
    }

    fn forget(&mut self, conn: Conn) {
        if let Some(index) = self.table.disown(conn) {
            self.table.remove(index);
        }
    }

    fn announce(&mut self, now: u64) {
        self.ip.advance_to(now);
        let eth = &mut self.ip.eth;
        let mut discarded = [0; MAX_FRAME];
        std::iter::from_fn(|| eth.port.receive(&mut discarded)).take(P::BACKLOG).for_each(drop);
        eth.request_arp(eth.ip);
        eth.flush();
    }

    fn warm_caches(&mut self) -> bool {
        self.warming.run(&mut self.ip)
    }

    fn stats(&self) -> Stats {
        self.ip.eth.stats
    }
}
