//! One TCP connection: its socket, its next hop and its deadlines.

use std::net::{Ipv4Addr, SocketAddrV4};

use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::socket::tcp::{self, RecvError, SocketBuffer, State};
use smoltcp::time::Instant;
use smoltcp::wire::TcpSeqNumber;

use super::ethernet::Flow;
use super::ip::Ip;
use super::retransmit::RtoClock;
use crate::net::port::{Mac, Port};
use crate::net::{Conn, NetError};

const MS: u64 = 1_000_000;
/// How long a handshake may take.
const CONNECT_TIMEOUT: u64 = 3_000 * MS;
/// How long a peer may stay silent while we wait for an acknowledgement, or for its FIN.
const SILENCE_TIMEOUT: u64 = 15_000 * MS;
/// How often the next hop is asked for its address while it, or the peer, does not answer.
const ARP_RETRY: u64 = 50 * MS;
/// How often it is asked otherwise. The known address stays in use meanwhile.
const ARP_REFRESH: u64 = 10_000 * MS;

/// A socket in a set of its own, so that sending on it takes no look at any other.
pub(super) struct Socket {
    set: SocketSet<'static>,
    handle: SocketHandle,
}

impl Socket {
    pub fn new(receive_buffer: usize, send_buffer: usize) -> Self {
        // Filling with anything but zero makes every page present.
        let buffer = |len| SocketBuffer::new(vec![0xff; len]);
        // Just after its SYN, smoltcp accepts data in a window of 65,535 shifted by its scale.
        // That stays inside the buffer only for sizes of this form.
        let receive_buffer = receive_buffer.next_power_of_two() - 1;
        let mut tcp = tcp::Socket::new(buffer(receive_buffer), buffer(send_buffer));
        tcp.set_nagle_enabled(false);
        tcp.set_ack_delay(None);
        let mut set = SocketSet::new(Vec::with_capacity(1));
        Self { handle: set.add(tcp), set }
    }

    #[inline]
    pub fn tcp(&mut self) -> &mut tcp::Socket<'static> {
        self.set.get_mut(self.handle)
    }
}

/// Who a connection belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    /// It came in, and has not been accepted.
    Listener,
    User(Conn),
    /// It was closed, and is delivering what is left.
    Nobody,
}

/// When the socket is next asked whether it has anything to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Due {
    /// In the poll after this one. The application then sees new data before an ACK is sent, and a
    /// prompt reply carries the ACK for free.
    NextPoll,
    Now,
    At(Instant),
    Never,
}

pub(super) struct Connection {
    pub socket: Socket,
    pub flow: Flow,
    pub owner: Owner,
    /// The number of the SYN that opened it, if the peer did.
    pub peer_syn: Option<TcpSeqNumber>,
    /// Once set, the connection neither sends nor receives.
    pub failure: Option<NetError>,
    hop: Option<Ipv4Addr>,
    hop_mac: Option<Mac>,
    hop_asked_at: u64,
    established: bool,
    /// When we began to wait for the peer's answer, if we are waiting.
    waiting_since: u64,
    due: Due,
    clock: RtoClock,
}

impl Connection {
    pub fn new(mut socket: Socket, flow: Flow, hop: Option<Ipv4Addr>, now: u64) -> Self {
        socket.tcp().abort();
        Self {
            socket,
            flow,
            owner: Owner::Nobody,
            peer_syn: None,
            failure: None,
            hop,
            hop_mac: None,
            hop_asked_at: now,
            established: false,
            waiting_since: now,
            due: Due::Never,
            clock: RtoClock::default(),
        }
    }

    /// Sends a SYN as soon as the next hop has answered ARP.
    pub fn connect<P: Port>(mut self, ip: &mut Ip<P>, conn: Conn) -> Self {
        let (local, peer) = (SocketAddrV4::new(ip.eth.ip, self.flow.port), self.flow.peer);
        self.socket.tcp().connect(ip.context(), peer, local).expect("checked endpoints");
        self.resolve_hop(ip);
        Self { owner: Owner::User(conn), ..self }
    }

    /// Makes ready for the SYN numbered `syn`, which must be received next.
    pub fn accept(mut self, syn: TcpSeqNumber) -> Self {
        self.socket.tcp().listen(self.flow.port).expect("a port that is listened on");
        Self { owner: Owner::Listener, peer_syn: Some(syn), ..self }
    }

    pub fn is_connected(&self) -> Result<bool, NetError> {
        self.failure.map_or(Ok(self.established), Err)
    }

    pub fn is_acceptable(&self) -> bool {
        self.owner == Owner::Listener && self.established
    }

    /// Whether nobody wants it, and it has nothing more to do.
    pub fn is_finished(&mut self) -> bool {
        match self.owner {
            Owner::User(_) => false,
            Owner::Listener => self.failure.is_some() && !self.established,
            Owner::Nobody => self.failure.is_some() || self.socket.tcp().state() == State::Closed,
        }
    }

    pub fn handle_arp(&mut self, ip: Ipv4Addr, mac: Mac, now: u64) {
        if self.hop == Some(ip) {
            self.hop_mac = Some(mac);
            self.hop_asked_at = now;
            self.due = Due::Now;
        }
    }

    pub fn handle_segment<P: Port>(&mut self, ip: &mut Ip<P>, packet: &[u8], from: Mac) {
        if self.peer_syn.is_some() {
            self.hop_mac.get_or_insert(from);
        }
        let unacked = self.socket.tcp().send_queue();
        ip.deliver(packet, self.hop_mac.unwrap_or(from), &mut self.socket.set, &self.clock);
        let tcp = self.socket.tcp();
        if tcp.send_queue() < unacked {
            self.clock.handle_ack(ip.scaled_now, tcp.send_queue() > 0);
        }
        match tcp.state() {
            State::Closed | State::Listen if self.established => {
                self.failure = Some(NetError::Reset)
            }
            State::Closed | State::Listen => self.failure = Some(NetError::Refused),
            State::SynSent | State::SynReceived => {}
            _ if self.owner == Owner::Nobody => {
                while tcp.recv(|unwanted| (unwanted.len(), unwanted.len())).is_ok_and(|n| n > 0) {}
                if tcp.send_queue() > 0 {
                    self.waiting_since = ip.now;
                }
            }
            _ => {
                self.established = true;
                self.waiting_since = ip.now;
            }
        }
        if self.due != Due::Now {
            self.due = Due::NextPoll;
        }
    }

    /// Sends whatever has fallen due, and returns the number of segments.
    #[inline]
    pub fn poll<P: Port>(&mut self, ip: &mut Ip<P>) -> usize {
        match self.due {
            Due::Never => return 0,
            Due::At(time) if time > ip.scaled_now => return 0,
            Due::NextPoll => {
                self.due = Due::Now;
                return 0;
            }
            Due::Now | Due::At(_) => {}
        }
        let Some(segments) = self.emit_segments(ip) else {
            self.due = Due::Never;
            return 0;
        };
        self.due = ip.next_timer(&self.socket.set, &mut self.clock).map_or(Due::Never, Due::At);
        segments
    }

    /// `None` if the connection has failed, or its next hop is not known yet.
    fn emit_segments<P: Port>(&mut self, ip: &mut Ip<P>) -> Option<usize> {
        let to = self.hop_mac.filter(|_| self.failure.is_none())?;
        self.due = Due::Now;
        Some(ip.poll_egress(to, &mut self.socket.set, &self.clock))
    }

    /// Applies the deadlines that run on real time.
    pub fn check_timeouts<P: Port>(&mut self, ip: &mut Ip<P>) {
        if self.failure.is_some() {
            return;
        }
        let is_waiting =
            !self.established || self.owner == Owner::Nobody || self.socket.tcp().send_queue() > 0;
        let waited = if is_waiting { ip.now - self.waiting_since } else { 0 };
        let arp_interval = if waited >= ARP_RETRY { ARP_RETRY } else { ARP_REFRESH };
        if waited >= if self.established { SILENCE_TIMEOUT } else { CONNECT_TIMEOUT } {
            self.abort(ip);
            self.failure = Some(match (ip.eth.stats.link_up, self.hop_mac) {
                (false, _) => NetError::LinkDown,
                (true, None) => NetError::Unreachable,
                (true, Some(_)) => NetError::TimedOut,
            });
        } else if ip.now - self.hop_asked_at >= arp_interval {
            self.resolve_hop(ip);
        }
    }

    pub fn resolve_hop<P: Port>(&mut self, ip: &mut Ip<P>) {
        if let Some(hop) = self.hop {
            self.hop_asked_at = ip.now;
            ip.eth.request_arp(hop);
        }
    }

    /// Buffers `bytes` and emits them. Never inlined, so that cache warming runs the same code.
    #[inline(never)]
    pub fn write<P: Port>(&mut self, ip: &mut Ip<P>, bytes: &[u8]) -> Result<usize, NetError> {
        if !self.is_connected()? || bytes.is_empty() {
            return Ok(0);
        }
        let tcp = self.socket.tcp();
        if tcp.send_queue() == 0 {
            self.waiting_since = ip.now;
            self.clock.handle_send(ip.scaled_now);
        }
        let taken = tcp.send_slice(bytes).map_err(|_| NetError::Closed)?;
        self.emit_segments(ip);
        Ok(taken)
    }

    /// Data that came before a failure is still returned.
    #[inline]
    pub fn recv(&mut self, buffer: &mut [u8]) -> Result<usize, NetError> {
        match self.socket.tcp().recv_slice(buffer) {
            Ok(0) | Err(RecvError::InvalidState) => self.failure.map_or(Ok(0), Err),
            Err(RecvError::Finished) => Err(NetError::Closed),
            Ok(len) => {
                // The window may have opened.
                self.due = Due::Now;
                Ok(len)
            }
        }
    }

    pub fn close<P: Port>(&mut self, ip: &mut Ip<P>) {
        self.owner = Owner::Nobody;
        self.waiting_since = ip.now;
        self.socket.tcp().close();
        self.emit_segments(ip);
    }

    pub fn abort<P: Port>(&mut self, ip: &mut Ip<P>) {
        self.socket.tcp().abort();
        self.emit_segments(ip);
    }
}
