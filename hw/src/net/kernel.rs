//! The kernel's TCP, through non-blocking sockets.

use std::io::{self, ErrorKind, Read};
use std::net::{Ipv4Addr, Shutdown, SocketAddrV4};
use std::time::Duration;

use socket2::{Domain, Socket, Type};

use super::{Config, Conn, Listener, NetError, Stats, Transport};

/// How long a closed socket is kept while its peer goes on talking.
const LINGER: u64 = 5_000_000_000;

/// The transport that works everywhere, without privileges.
#[derive(Debug)]
pub struct Kernel {
    streams: Box<[Option<Stream>]>,
    listeners: Vec<Option<(Socket, SocketAddrV4)>>,
    /// Closed sockets and their deadlines. Input to a socket that is really closed would reset
    /// the connection, and discard whatever had not been delivered yet.
    lingering: Vec<(Socket, Option<u64>)>,
    source: Ipv4Addr,
    send_buffer: Option<usize>,
    receive_buffer: Option<usize>,
    stats: Stats,
}

#[derive(Debug)]
struct Stream {
    socket: Socket,
    port: u16,
    connected: bool,
    /// The kernel reports a failure only once.
    failure: Option<NetError>,
}

impl Stream {
    /// Runs a non-blocking call, for which "try again" is 0.
    fn attempt(
        &mut self,
        call: impl FnOnce(&Socket) -> io::Result<usize>,
    ) -> Result<usize, NetError> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        match call(&self.socket) {
            Err(error) if is_transient(&error) => Ok(0),
            result => result.map_err(|error| *self.failure.insert(error.into())),
        }
    }
}

impl Kernel {
    /// A transport with room for `max_conns` connections.
    pub fn new(config: &Config, max_conns: usize) -> Self {
        Self {
            streams: (0..max_conns).map(|_| None).collect(),
            listeners: Vec::new(),
            lingering: Vec::with_capacity(max_conns),
            source: config.ip().unwrap_or(Ipv4Addr::UNSPECIFIED),
            send_buffer: config.send_buffer,
            receive_buffer: config.receive_buffer,
            stats: Stats { link_up: true, ..Stats::default() },
        }
    }

    /// A socket with the options that accepted sockets inherit, too.
    fn bound(&self, address: SocketAddrV4) -> io::Result<Socket> {
        let socket = Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None)?;
        socket.set_tcp_nodelay(true)?;
        socket.set_reuse_address(true)?;
        self.send_buffer.map_or(Ok(()), |size| socket.set_send_buffer_size(size))?;
        self.receive_buffer.map_or(Ok(()), |size| socket.set_recv_buffer_size(size))?;
        socket.bind(&address.into())?;
        Ok(socket)
    }

    fn start_connect(&self, to: SocketAddrV4, from_port: u16) -> Result<Stream, NetError> {
        let socket = self.bound(SocketAddrV4::new(self.source, from_port))?;
        let port = address_of(&socket)?.port();
        match socket.connect(&to.into()) {
            Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => Err(error.into()),
            _ => Ok(Stream { socket, port, connected: false, failure: None }),
        }
    }

    fn vacancy(&self) -> Option<usize> {
        self.streams.iter().position(Option::is_none)
    }

    fn stream(&mut self, conn: Conn) -> Result<&mut Stream, NetError> {
        self.streams.get_mut(conn.0 as usize).and_then(Option::as_mut).ok_or(NetError::Closed)
    }

    fn take(&mut self, conn: Conn) -> Option<Socket> {
        Some(self.streams.get_mut(conn.0 as usize)?.take()?.socket)
    }
}

impl Transport for Kernel {
    fn poll(&mut self, now: u64) -> usize {
        let before = self.lingering.len();
        self.lingering.retain_mut(|(socket, deadline)| {
            discard_input(socket) && now < *deadline.get_or_insert(now + LINGER)
        });
        before - self.lingering.len()
    }

    fn connect(&mut self, to: SocketAddrV4, from_port: u16, _now: u64) -> Result<Conn, NetError> {
        let index = self.vacancy().ok_or(NetError::Exhausted)?;
        self.streams[index] = Some(match self.start_connect(to, from_port) {
            Err(_) if from_port != 0 => self.start_connect(to, 0)?,
            stream => stream?,
        });
        Ok(Conn(index as u32))
    }

    fn listen(&mut self, on: SocketAddrV4) -> Result<Listener, NetError> {
        let socket = self.bound(on)?;
        socket.listen(libc::SOMAXCONN)?;
        let address = address_of(&socket)?;
        Ok(Listener::insert(&mut self.listeners, (socket, address)))
    }

    fn listening_on(&self, listener: Listener) -> SocketAddrV4 {
        self.listeners[listener.0 as usize].as_ref().expect("a live listener").1
    }

    fn unlisten(&mut self, listener: Listener) {
        self.listeners[listener.0 as usize] = None;
    }

    fn accept(&mut self, listener: Listener) -> Option<Conn> {
        let index = self.vacancy()?;
        let (listening, address) = self.listeners[listener.0 as usize].as_ref()?;
        let (socket, _) = listening.accept4(libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC).ok()?;
        let port = address.port();
        self.streams[index] = Some(Stream { socket, port, connected: true, failure: None });
        Some(Conn(index as u32))
    }

    fn is_connected(&mut self, conn: Conn) -> Result<bool, NetError> {
        let stream = self.stream(conn)?;
        if !stream.connected {
            stream.attempt(|socket| socket.take_error()?.map_or(Ok(0), Err))?;
            stream.connected = stream.socket.peer_addr().is_ok();
        }
        stream.failure.map_or(Ok(stream.connected), Err)
    }

    fn local_port(&self, conn: Conn) -> u16 {
        self.streams.get(conn.0 as usize).and_then(Option::as_ref).map_or(0, |stream| stream.port)
    }

    fn send(&mut self, conn: Conn, bytes: &[u8], _now: u64) -> Result<usize, NetError> {
        let stream = self.stream(conn)?;
        let sent = stream.attempt(|socket| socket.send_with_flags(bytes, libc::MSG_NOSIGNAL))?;
        self.stats.bytes_sent += sent as u64;
        Ok(sent)
    }

    fn recv(&mut self, conn: Conn, buffer: &mut [u8]) -> Result<usize, NetError> {
        let mut ended = false;
        let received = self.stream(conn)?.attempt(|mut socket| {
            socket.read(buffer).inspect(|&len| ended = len == 0 && !buffer.is_empty())
        })?;
        self.stats.bytes_received += received as u64;
        if ended { Err(NetError::Closed) } else { Ok(received) }
    }

    fn close(&mut self, conn: Conn) {
        let Some(socket) = self.take(conn) else { return };
        let open = socket.shutdown(Shutdown::Write).is_ok() && discard_input(&socket);
        if open && self.lingering.len() < self.lingering.capacity() {
            self.lingering.push((socket, None));
        }
    }

    fn abort(&mut self, conn: Conn) {
        if let Some(socket) = self.take(conn) {
            // Were this to fail, the socket would still be closed, only more politely.
            let _ = socket.set_linger(Some(Duration::ZERO));
        }
    }

    fn forget(&mut self, conn: Conn) {
        self.abort(conn);
    }

    fn announce(&mut self, _now: u64) {}

    fn stats(&self) -> Stats {
        self.stats
    }
}

fn address_of(socket: &Socket) -> io::Result<SocketAddrV4> {
    Ok(socket.local_addr()?.as_socket_ipv4().expect("an IPv4 socket"))
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

/// Throws away some input, and says whether more may come.
fn discard_input(mut socket: &Socket) -> bool {
    socket.read(&mut [0; 16 * 1024]).map_or_else(|error| is_transient(&error), |len| len > 0)
}
