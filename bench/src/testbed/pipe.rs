//! One stream of bytes, over TCP or in bare frames.

use std::net::SocketAddrV4;

use anyhow::{Result, ensure};
use postern_hw::net::{self, Conn, Listener, RawPort, Transport, WithTransport};

pub trait Pipe {
    /// Takes a step towards being connected, and says whether it is.
    fn is_up(&mut self, now: u64) -> bool;
    /// Returns how much it took.
    fn send(&mut self, bytes: &[u8], now: u64) -> Result<usize>;
    /// Polls the device, and returns how much it put in `buffer`.
    fn receive(&mut self, buffer: &mut [u8], now: u64) -> Result<usize>;
}

/// The exchange's end: over TCP at `address`, or else in bare frames.
pub fn listen(config: &net::Config, address: Option<SocketAddrV4>) -> Result<Box<dyn Pipe>> {
    match address {
        Some(address) => net::open(config, 4, Listen(address))?,
        None => Ok(Box::new(Bare::new(RawPort::open(config)?))),
    }
}

struct Listen(SocketAddrV4);

impl WithTransport for Listen {
    type Output = Result<Box<dyn Pipe>>;

    fn run<T: Transport + 'static>(self, mut net: T) -> Self::Output {
        let listener = net.listen(self.0)?;
        Ok(Box::new(Tcp::new(net, End::Listening(listener))))
    }
}

pub enum End {
    Connecting(SocketAddrV4),
    /// A new connection takes the place of the last.
    Listening(Listener),
}

pub struct Tcp<T> {
    net: T,
    end: End,
    conn: Option<Conn>,
    /// When it last had traffic, or warmed its caches.
    busy_at: u64,
}

impl<T: Transport> Tcp<T> {
    pub fn new(net: T, end: End) -> Self {
        Self { net, end, conn: None, busy_at: 0 }
    }
}

impl<T: Transport> Pipe for Tcp<T> {
    fn is_up(&mut self, now: u64) -> bool {
        self.net.poll(now);
        match self.end {
            End::Connecting(to) => {
                self.conn = self.conn.or_else(|| self.net.connect(to, 0, now).ok())
            }
            End::Listening(listener) => {
                if let Some(old) = self.net.accept(listener).and_then(|new| self.conn.replace(new))
                {
                    self.net.abort(old);
                }
            }
        }
        match self.conn.map(|conn| (conn, self.net.is_connected(conn))) {
            Some((_, Ok(connected))) => return connected,
            Some((conn, Err(_))) => self.net.abort(conn),
            None => {}
        }
        self.conn = None;
        false
    }

    #[inline]
    fn send(&mut self, bytes: &[u8], now: u64) -> Result<usize> {
        self.busy_at = now;
        Ok(self.conn.map_or(Ok(0), |conn| self.net.send(conn, bytes, now))?)
    }

    #[inline]
    fn receive(&mut self, buffer: &mut [u8], now: u64) -> Result<usize> {
        let Some(conn) = self.conn else {
            self.is_up(now);
            return Ok(0);
        };
        // As the gateway does, since what the shared stack gains must go to the floor too.
        if self.net.poll(now) != 0 || now >= self.busy_at + 20_000 && self.net.warm_caches() {
            self.busy_at = now;
        }
        self.net.recv(conn, buffer).map_err(|error| {
            self.net.abort(conn);
            self.conn = None;
            error.into()
        })
    }
}

/// The length of the Ethernet, IP and TCP headers, which a bare frame has as zeros.
const HEADERS: usize = 54;
const PAYLOAD_MAX: usize = 1460;

pub struct Bare {
    port: RawPort,
    frame: Vec<u8>,
    asked_at: u64,
}

impl Bare {
    pub fn new(port: RawPort) -> Self {
        Self { port, frame: vec![0; HEADERS + PAYLOAD_MAX], asked_at: 0 }
    }
}

impl Pipe for Bare {
    fn is_up(&mut self, _: u64) -> bool {
        self.port.is_up()
    }

    #[inline]
    fn send(&mut self, bytes: &[u8], _: u64) -> Result<usize> {
        let length = bytes.len().min(PAYLOAD_MAX);
        self.frame[HEADERS..HEADERS + length].copy_from_slice(&bytes[..length]);
        Ok(if self.port.send_frame(&self.frame[..HEADERS + length]) { length } else { 0 })
    }

    #[inline]
    fn receive(&mut self, buffer: &mut [u8], now: u64) -> Result<usize> {
        // A memif port that nobody asks about gives up its link.
        if now >= self.asked_at + 10_000_000 {
            self.asked_at = now;
            self.port.is_up();
        }
        let payload = self.port.receive().map_or(&[][..], |frame| &frame[HEADERS..]);
        ensure!(payload.len() <= buffer.len(), "a frame has no room");
        buffer[..payload.len()].copy_from_slice(payload);
        Ok(payload.len())
    }
}
