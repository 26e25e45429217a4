//! The venue sessions' TCP connections.

use std::net::SocketAddrV4;

use postern_api::session::{MILLISECOND, Now};
use postern_engine::{Engine, Input, Sink};
use postern_hw::net::{Conn, NetError, Transport};
use postern_venues::{ConnectionCommand, Fault};

use crate::Queues;
use crate::queues::Lookup;

/// How long a host name's lookup may take, before its last address is used instead.
const LOOKUP_MAX: u64 = 200 * MILLISECOND;

#[derive(Debug, Clone, Copy)]
enum State {
    Closed,
    /// The host name is being looked up. It has the deadline, the last address and the local port.
    Resolving(u64, SocketAddrV4, u16),
    Opening(Conn),
    Open(Conn),
    /// It is gone, and the engine has yet to be told why.
    Lost(&'static str, i32),
}

/// By the engine's number for each connection.
pub(super) struct Connections {
    states: Vec<State>,
    /// Whether one of its host names is being looked up.
    resolving: Vec<bool>,
}

fn lost(error: NetError) -> State {
    let what = match error {
        NetError::Refused => "connection refused",
        NetError::Reset => "connection reset",
        NetError::Closed => "the venue closed the connection",
        NetError::TimedOut => "connection timed out",
        NetError::Unreachable => "unreachable: no route, or no answer to ARP",
        NetError::LinkDown => "the network link is down",
        NetError::Exhausted => "the transport has no free connection",
        NetError::AddressInUse | NetError::AddressNotLocal => "the local address cannot be used",
        NetError::Os(errno) => return State::Lost("the operating system refused", errno),
    };
    State::Lost(what, 0)
}

impl Connections {
    pub fn new(connections: usize) -> Self {
        Self { states: vec![State::Closed; connections], resolving: vec![false; connections] }
    }

    /// Tells the engine what the connections have done.
    #[inline]
    pub fn receive(
        &mut self,
        net: &mut impl Transport,
        engine: &mut Engine,
        now: Now,
        sink: &mut impl Sink,
    ) -> usize {
        let mut work = 0;
        for (index, state) in self.states.iter_mut().enumerate() {
            let (conn, result) = match *state {
                State::Open(conn) => (conn, engine.receive(index, |space| net.recv(conn, space))),
                State::Opening(conn) if engine.has_room(sink) => {
                    let connected = net.is_connected(conn);
                    if connected == Ok(true) {
                        *state = State::Open(conn);
                        engine.handle(index, Input::Connected(net.local_port(conn)), now, sink);
                    }
                    (conn, connected.map(usize::from))
                }
                State::Lost(what, errno) if engine.has_room(sink) => {
                    *state = State::Closed;
                    let fault = if errno == 0 {
                        Fault::new(what)
                    } else {
                        Fault::coded(what, errno as u32, b"")
                    };
                    engine.handle(index, Input::Closed(fault), now, sink);
                    continue;
                }
                _ => continue,
            };
            match result {
                Ok(length) => work += usize::from(length != 0),
                Err(error) => {
                    net.abort(conn);
                    *state = lost(error);
                    work += 1;
                }
            }
        }
        work
    }

    /// Transmits every byte that the engine has released.
    #[inline]
    pub fn flush(&self, net: &mut impl Transport, engine: &mut Engine, now: Now) -> usize {
        let sent = |index| engine.flush(index, |bytes| self.write(net, index, bytes, now.mono));
        (0..self.states.len()).map(sent).filter(|&length| length != 0).count()
    }

    /// Returns how much was taken. A failure shows in the next read, after whatever came before it.
    #[inline]
    pub fn write(&self, net: &mut impl Transport, index: usize, bytes: &[u8], now: u64) -> usize {
        let State::Open(conn) = self.states[index] else { return 0 };
        net.send(conn, bytes, now).unwrap_or(0)
    }

    /// Opens and closes connections as the sessions ask.
    #[inline]
    pub fn open_and_close(
        &mut self,
        net: &mut impl Transport,
        engine: &mut Engine,
        queues: &Queues,
        now: Now,
    ) {
        for index in 0..self.states.len() {
            let state = &mut self.states[index];
            if let State::Resolving(until, to, port) = *state
                && now.mono >= until
                && !to.ip().is_unspecified()
            {
                *state = net.connect(to, port, now.mono).map_or_else(lost, State::Opening);
            }
            let Some(command) = engine.poll_connection(index, now) else { continue };
            match (*state, command) {
                (State::Open(conn), ConnectionCommand::Close) => net.close(conn),
                (State::Open(conn) | State::Opening(conn), _) => net.abort(conn),
                _ => {}
            }
            let (session, endpoint) = engine.endpoint(index);
            let named =
                matches!(engine.config().sessions[session].hosts.get(endpoint), Some(Some(_)));
            self.states[index] = match command {
                ConnectionCommand::Connect(to, port) if named => {
                    if !std::mem::replace(&mut self.resolving[index], true) {
                        queues.lookups.force_push(Lookup { connection: index, session, endpoint });
                    }
                    State::Resolving(now.mono + LOOKUP_MAX, to, port)
                }
                ConnectionCommand::Connect(to, port) => {
                    net.connect(to, port, now.mono).map_or_else(lost, State::Opening)
                }
                ConnectionCommand::Promote => {
                    let backup = &mut self.states[engine.config().sessions.len() + session];
                    match std::mem::replace(backup, State::Closed) {
                        State::Open(conn) => State::Opening(conn),
                        _ => State::Lost("the connection to the backup is gone", 0),
                    }
                }
                ConnectionCommand::Close | ConnectionCommand::Abort => State::Closed,
            };
        }
    }

    /// Takes the result of a host name's lookup.
    pub fn handle_address(
        &mut self,
        lookup: Lookup,
        address: Option<SocketAddrV4>,
        engine: &mut Engine,
    ) {
        let Lookup { connection: index, session, endpoint } = lookup;
        self.resolving[index] = false;
        address.into_iter().for_each(|address| engine.readdress(session, endpoint, address));
        if let State::Resolving(_, last, port) = self.states[index] {
            let address = address.filter(|_| endpoint == engine.endpoint(index).1).unwrap_or(last);
            self.states[index] = match address.ip().is_unspecified() {
                true => State::Lost("the host name cannot be resolved", 0),
                false => State::Resolving(0, address, port),
            };
        }
    }

    pub fn forget(&mut self, net: &mut impl Transport) {
        for state in &mut self.states {
            if let State::Open(conn) | State::Opening(conn) = *state {
                net.forget(conn);
                *state = State::Lost("given up, in case the peer has taken over", 0);
            }
        }
    }
}
