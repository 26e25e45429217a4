//! One client's connection, from its first byte to its last.

use std::io;

use postern_api::protocol::{self, Buffer, Downstream, Hello, Proof, put_frame};
use postern_api::session::{MILLISECOND, SECOND};
use postern_api::{Name, Place, Request, Text};
use postern_hw::memory::Region;
use postern_hw::ring::{Consumer, Producer};
use postern_hw::unix;
use postern_journal::disk::Directory;

use super::backlog::Backlog;
use super::socket::{Socket, Stream};
use crate::admin::is_operator;
use crate::config::{Client, Config};
use crate::{Attachment, ClientConnection};

/// How long a new connection has to authenticate.
const HELLO_TIMEOUT: u64 = 2 * SECOND;
/// How often a client over TCP is shown that the node is trading.
const HEARTBEAT: u64 = 10 * MILLISECOND;
/// The capacity of the rings for requests and for reports.
const RINGS: [usize; 2] = [256 << 10, 2 << 20];

/// Why a connection ends.
pub enum Disconnect {
    /// The client has gone, or never sent its hello.
    Gone,
    /// The client is sent this reason. With `true`, it may try again.
    Denied(bool, String),
}

impl From<io::Error> for Disconnect {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        match error.kind() {
            UnexpectedEof | ConnectionReset | BrokenPipe => Self::Gone,
            _ => Self::Denied(true, error.to_string()),
        }
    }
}

enum Stage {
    /// Over TCP, with our nonce and the proof once that has come.
    Handshake(Option<([u8; 32], Option<Vec<u8>>)>),
    /// Waiting for the trading thread, with the client's ends of the rings.
    Attaching([Region; 2]),
    CatchingUp(Box<Backlog<Directory>>),
    Live,
}

/// For a client over TCP, the listener operates the client's ends of the rings.
struct Relay {
    requests: Producer,
    reports: Consumer,
    /// The last beat of the trading thread's that was passed on.
    beat: u64,
}

pub struct Connection {
    pub id: u64,
    pub socket: Socket,
    /// Its client and that process's instance, once it has authenticated.
    pub identity: Option<(Client, u64)>,
    since: u64,
    stage: Stage,
    relay: Option<Relay>,
    /// The client is sent our clock, so that it can stamp its requests by that.
    knows_clock: bool,
}

impl Connection {
    pub fn new(stream: Stream, id: u64, now: u64) -> io::Result<Self> {
        let (mut socket, mut challenge) = (Socket::new(stream)?, None);
        if let Stream::Tcp(_) = socket.stream {
            let mut nonce = [0; 32];
            getrandom::fill(&mut nonce).map_err(|error| io::Error::other(error.to_string()))?;
            socket.queue(&Downstream::Challenge(nonce));
            challenge = Some((nonce, None));
        }
        let stage = Stage::Handshake(challenge);
        Ok(Self { id, socket, identity: None, since: now, stage, relay: None, knows_clock: false })
    }

    pub fn name(&self) -> Name {
        self.identity.as_ref().map(|(client, _)| client.name).unwrap_or_default()
    }

    /// Whether `config` no longer has the credentials with which it attached.
    pub fn is_revoked(&self, config: &Config) -> bool {
        let Some((old, _)) = &self.identity else { return false };
        config.client(old.name).is_none_or(|new| {
            let is_same = match self.socket.stream {
                Stream::Local(_) => new.uid == old.uid,
                Stream::Tcp(_) => new.key == old.key,
            };
            !is_same || new.id != old.id || new.fix_comp_id.is_some()
        })
    }

    /// Whether it has work that no descriptor will signal.
    pub fn is_active(&self) -> bool {
        let resting = matches!(self.stage, Stage::Handshake(_) | Stage::Live);
        !resting || self.relay.is_some() || !self.socket.outbox.is_empty()
    }

    /// Reads the handshake. Returns the client and its hello once, when it has authenticated.
    pub fn authenticate<'a>(
        &mut self,
        config: &'a Config,
        now: u64,
    ) -> Result<Option<(&'a Client, Hello)>, Disconnect> {
        let Stage::Handshake(challenge) = &mut self.stage else { return Ok(None) };
        let mut hello = None;
        let hello = loop {
            let taken = self.socket.offer(|frame, _| {
                match challenge {
                    Some((_, proof @ None)) => *proof = Some(frame.to_vec()),
                    _ => {
                        hello = Some(Hello::decode(frame));
                        self.knows_clock = protocol::knows_clock(frame);
                    }
                }
                true
            })?;
            match hello.take() {
                Some(hello) => break hello,
                None if taken => {}
                None if now < self.since + HELLO_TIMEOUT => return Ok(None),
                None => return Err(Disconnect::Gone),
            }
        };
        let never = |text| Disconnect::Denied(false, text);
        let hello = hello.map_err(|error| never(format!("its hello: {error}")))?;
        let (name, client) = (hello.client, config.client(hello.client));
        if let Some((nonce, Some(proof))) = challenge {
            let key = client.and_then(|client| client.key.as_ref());
            if !key.is_some_and(|key| Proof::new(key.as_bytes(), nonce, name).matches(proof)) {
                return Err(never(format!("no client is named {name:?} and has that key")));
            }
        }
        if let Stream::Local(stream) = &self.socket.stream {
            let (uid, _) = unix::peer(stream)?;
            if !is_operator(uid) && client.is_none_or(|client| client.uid != Some(uid)) {
                return Err(never(format!("no client is named {name:?} and has uid {uid}")));
            }
        }
        Ok(Some((client.ok_or_else(|| never(format!("no client is named {name:?}")))?, hello)))
    }

    /// Makes the rings, and returns the trading thread's ends.
    pub fn make_rings(&mut self, client: &Client, instance: u64) -> io::Result<ClientConnection> {
        let (gateway_ends, rings) = ClientConnection::new(client.id, self.id, RINGS)?;
        self.identity = Some((client.clone(), instance));
        self.stage = Stage::Attaching(rings);
        Ok(gateway_ends)
    }

    /// Welcomes the client, and starts on what it has missed.
    pub fn welcome(&mut self, attachment: Attachment, disk: &Directory) -> io::Result<()> {
        let client = self.identity.as_ref().map_or(0, |(client, _)| client.id);
        let backlog = Stage::CatchingUp(Box::new(Backlog::new(disk.clone(), client, attachment)));
        let Stage::Attaching([requests, reports]) = std::mem::replace(&mut self.stage, backlog)
        else {
            unreachable!("only an attaching connection is welcomed");
        };
        self.socket.queue(&Downstream::Welcome(attachment.welcome));
        if let Stream::Local(stream) = &self.socket.stream {
            let welcome = std::mem::take(&mut self.socket.outbox);
            return unix::send_with_fds(stream, &welcome, &[requests.fd(), reports.fd()]);
        }
        let requests = Producer::attach(requests).map_err(io::Error::other)?;
        let reports = Consumer::attach(reports).map_err(io::Error::other)?;
        self.relay = Some(Relay { requests, reports, beat: 0 });
        if self.knows_clock {
            self.socket.queue_clock();
        }
        Ok(())
    }

    /// Moves the backlog or the relay along, and returns how much was done.
    pub fn serve(&mut self, written: u64) -> Result<usize, Disconnect> {
        let mut work = 0;
        match (&mut self.stage, &mut self.relay) {
            (Stage::Handshake(_), _) => {}
            (Stage::Live, Some(relay)) => work = relay.poll(&mut self.socket, self.knows_clock)?,
            (stage, _) => {
                // A client has nothing to say here, so a read only shows whether it has gone.
                if self.socket.offer(|_, _| true)? {
                    return Err(Disconnect::Denied(false, "it spoke out of turn".into()));
                }
                if let (true, Stage::CatchingUp(backlog)) = (self.socket.has_room(), &mut *stage) {
                    let gone = |error| format!("its missed reports are gone: {error}");
                    let pumped = backlog.pump(written, &mut self.socket.outbox);
                    if pumped.map_err(|error| Disconnect::Denied(false, gone(error)))? {
                        *stage = Stage::Live;
                    }
                    work = 1;
                }
            }
        }
        Ok(work + self.socket.flush()?)
    }

    /// Sends the reason for closing, if the socket takes it at once.
    pub fn deny(mut self, retry: bool, why: &str) {
        self.socket.queue(&Downstream::Denied { retry, text: Text::new(why.as_bytes()) });
        let _ = self.socket.flush();
    }
}

impl Relay {
    /// Passes on a request that arrived no earlier than `since`, which counts as its sending time
    /// unless the client has stamped it. A malformed frame goes on unchanged, to be refused.
    fn forward(&mut self, frame: &[u8], since: u64) -> bool {
        let Ok(request) = Request::decode(frame) else { return self.requests.push(frame) };
        let mut buffer: Buffer = [0; _];
        let stamp = request.sent_at.filter(|_| protocol::knows_clock(frame));
        let length =
            Request { sent_at: Some(stamp.unwrap_or(since)), ..request }.encode(&mut buffer);
        self.requests.push(&buffer[..length])
    }

    fn poll(&mut self, socket: &mut Socket, knows_clock: bool) -> io::Result<usize> {
        let (mut work, mut buffer): (_, Buffer) = (0, [0; _]);
        while work < 256 && socket.offer(|frame, since| self.forward(frame, since))? {
            work += 1;
        }
        while socket.has_room()
            && let Some(length) = self.reports.pop_into(&mut buffer).map_err(io::Error::other)?
        {
            put_frame(&mut socket.outbox, &buffer[..length]);
            work += 1;
        }
        if self.reports.beat() >= self.beat + HEARTBEAT && socket.has_room() {
            self.beat = self.reports.beat();
            socket.queue(&Downstream::Progress(Place::default()));
            if knows_clock {
                socket.queue_clock();
            }
        }
        Ok(work)
    }
}
