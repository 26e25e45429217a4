//! One connection to one node. No call here waits.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;

use postern_api::protocol::{self, Buffer, Downstream, Hello, Proof};
use postern_api::wire::MessageHeader;
use postern_api::{Operator, Request};
use postern_hw::memory::Region;
use postern_hw::ring::{Consumer, Producer};
use postern_hw::{clock, unix};
use socket2::{Domain, Socket, Type};

use crate::clock_offset::ClockOffset;
use crate::options::Address;

const READ: usize = 32 << 10;
const OUTBOX_MAX: usize = 64 << 10;

enum Stream {
    Local(UnixStream),
    /// With the client's key.
    Tcp(TcpStream, Vec<u8>),
}

pub(crate) struct Link {
    stream: Stream,
    hello: Hello,
    inbox: Vec<u8>,
    read: usize,
    outbox: Vec<u8>,
    /// The rings that came with the welcome.
    rings: Option<(Producer, Consumer)>,
    /// The backlog has ended, and reports now come through the ring.
    live: bool,
    /// How many reads of the socket have returned data.
    socket_reads: u64,
    /// The gateway's version of the protocol, once it has sent its welcome.
    version: u16,
    offset: ClockOffset,
    buffer: Buffer,
}

fn invalid(error: impl std::error::Error + Send + Sync + 'static) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, error)
}

impl Link {
    pub fn connect(address: &Address, hello: Hello) -> io::Result<Self> {
        let stream = match address {
            Address::Local(path) => {
                let stream = unix::connect(path)?;
                stream.set_nonblocking(true)?;
                Stream::Local(stream)
            }
            Address::Tcp(address, key) => {
                let socket = Socket::new(Domain::for_address(*address), Type::STREAM, None)?;
                socket.set_nonblocking(true)?;
                socket.set_tcp_nodelay(true)?;
                // How the attempt ended shows in the first read.
                let _ = socket.connect(&(*address).into());
                Stream::Tcp(socket.into(), key.clone())
            }
        };
        let mut link = Self {
            stream,
            hello,
            inbox: Vec::new(),
            read: 0,
            outbox: Vec::new(),
            rings: None,
            live: false,
            socket_reads: 0,
            version: 0,
            offset: ClockOffset::default(),
            buffer: [0; _],
        };
        if let Stream::Local(_) = link.stream {
            link.queue(|buffer| hello.encode(buffer));
        }
        Ok(link)
    }

    fn queue(&mut self, encode: impl FnOnce(&mut Buffer) -> usize) {
        let length = encode(&mut self.buffer);
        protocol::put_frame(&mut self.outbox, &self.buffer[..length]);
    }

    /// Puts a request in the ring, or in the socket's outbox. False if there is no room.
    #[inline]
    pub fn push_request(&mut self, request: &Request) -> bool {
        // An operator would make a plain order a `FullOrder`, which version 0 refuses.
        if self.version == 0 {
            return self.encode_request(&Request { operator: Operator::default(), ..*request });
        }
        self.encode_request(request)
    }

    #[inline]
    fn encode_request(&mut self, request: &Request) -> bool {
        if let Some((requests, _)) = &mut self.rings {
            let length = request.encode(&mut self.buffer);
            return requests.push(&self.buffer[..length]);
        }
        let room = self.outbox.len() < OUTBOX_MAX;
        if room {
            let sent_at = request.sent_at.and_then(|ours| self.offset.translate(ours));
            self.queue(|buffer| Request { sent_at, ..*request }.encode(buffer));
        }
        room
    }

    /// Writes what is queued for the socket.
    #[inline]
    pub fn flush(&mut self) -> io::Result<()> {
        if self.outbox.is_empty() {
            return Ok(());
        }
        let written = match &mut self.stream {
            Stream::Local(stream) => stream.write(&self.outbox),
            Stream::Tcp(stream, _) => stream.write(&self.outbox),
        };
        self.outbox.drain(..unless_would_block(written)?.unwrap_or(0));
        Ok(())
    }

    /// The next message, if one has come.
    #[inline]
    pub fn receive(&mut self) -> io::Result<Option<Downstream>> {
        let Some((_, reports)) = self.rings.as_mut().filter(|_| self.live) else {
            return self.receive_from_socket();
        };
        match reports.pop_into(&mut self.buffer).map_err(invalid)? {
            Some(length) => Downstream::decode(&self.buffer[..length]).map_err(invalid),
            None => Ok(None),
        }
    }

    fn receive_from_socket(&mut self) -> io::Result<Option<Downstream>> {
        // If the gateway has refused us and closed, the write fails, but its reason can be read.
        let flushed = self.flush();
        loop {
            let mut unread = &self.inbox[self.read..];
            let Some(frame) = protocol::take_frame(&mut unread) else {
                if self.fill()? {
                    continue;
                }
                return flushed.map(|()| None);
            };
            let message = Downstream::decode(frame).map_err(invalid)?;
            if let Some(Downstream::Welcome(_)) = message {
                self.version = MessageHeader::decode(frame).map_err(invalid)?.version;
            } else if let Some(theirs) = protocol::decode_clock(frame) {
                self.offset.observe(theirs, clock::system().mono);
            }
            self.read = self.inbox.len() - unread.len();
            match (message, &self.stream) {
                (Some(Downstream::Challenge(nonce)), Stream::Tcp(_, key)) => {
                    let (proof, hello) = (Proof::new(key, &nonce, self.hello.client), self.hello);
                    self.queue(|buffer| proof.encode(buffer));
                    self.queue(|buffer| hello.encode(buffer));
                    self.flush()?;
                }
                (None, _) => {}
                (message, _) => {
                    self.live |= matches!(message, Some(Downstream::Progress(_)));
                    return Ok(message);
                }
            }
        }
    }

    /// Reads from the socket, and says whether anything came.
    fn fill(&mut self) -> io::Result<bool> {
        self.inbox.drain(..std::mem::take(&mut self.read));
        let mut chunk = [0; READ];
        let received = match &mut self.stream {
            Stream::Local(stream) => unix::recv_with_fds(stream, &mut chunk),
            Stream::Tcp(stream, _) => stream.read(&mut chunk).map(|length| (length, Vec::new())),
        };
        let Some((length, fds)) = unless_would_block(received)? else { return Ok(false) };
        if length == 0 {
            let why = "the gateway closed the connection";
            return Err(io::Error::new(ErrorKind::UnexpectedEof, why));
        }
        if let Ok([requests, reports]) = <[OwnedFd; 2]>::try_from(fds) {
            let requests = Producer::attach(Region::from_fd(requests)?).map_err(invalid)?;
            self.rings =
                Some((requests, Consumer::attach(Region::from_fd(reports)?).map_err(invalid)?));
        }
        self.inbox.extend_from_slice(&chunk[..length]);
        self.socket_reads += 1;
        Ok(true)
    }

    /// A number that keeps changing while the node is alive and trading.
    pub fn heartbeat(&self) -> u64 {
        self.rings
            .as_ref()
            .filter(|_| self.live)
            .map_or(self.socket_reads, |(_, reports)| reports.beat())
    }

    /// Looks at the socket of a link whose ring has gone quiet, to learn whether it has ended.
    pub fn probe(&mut self) -> io::Result<()> {
        if self.live && self.rings.is_some() { self.fill().map(drop) } else { Ok(()) }
    }

    /// Whether the kernel would tell us if the node were gone.
    pub fn is_local(&self) -> bool {
        matches!(self.stream, Stream::Local(_))
    }
}

/// Turns "try again" into `None`.
fn unless_would_block<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}
