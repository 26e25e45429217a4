//! One connection between the nodes: framed, and authenticated both ways before anything else.

use std::ops::Range;

use hmac::{Hmac, Mac};
use postern_hw::net::{Conn, NetError, Transport};
use postern_journal::record::MAX_RECORD;
use sha2::Sha256;

use crate::wire::{self, EncodeError, Message};

const PREFIX: usize = size_of::<u32>();
/// The longest message before the peer has authenticated, and after.
const UNAUTHENTICATED_MAX: usize = 128;
const MESSAGE_MAX: usize = 64 << 20;
const READ: usize = 64 << 10;
/// A batch of records ends once it has this many bytes, so none has more than `BATCH_MAX`.
pub(crate) const BATCH: usize = 32 << 10;
pub(crate) const BATCH_MAX: usize = BATCH + MAX_RECORD;

/// The error says why the connection must be given up.
pub(crate) type Result<T, E = String> = std::result::Result<T, E>;

/// The length of a message that has been written.
type Encoded = Result<usize, EncodeError>;

/// A follower's acknowledgement: the leader's clock, echoed, and two journal positions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ack {
    pub sent: u64,
    pub received: u64,
    pub synced: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Connecting,
    /// Waiting for the peer's nonce.
    Challenging,
    /// Waiting for its proof.
    Proving([u8; 32]),
    Open,
}

pub(crate) struct Channel {
    pub conn: Conn,
    /// When it was opened.
    pub since: u64,
    /// When bytes last came.
    pub heard_at: u64,
    /// The revisions of our kills and of our setup that were last sent on it.
    pub kills_sent: u64,
    pub setup_sent: u64,
    stage: Stage,
    is_outbound: bool,
    nonce: [u8; 32],
    /// `inbox[read..filled]` is unread.
    inbox: Vec<u8>,
    read: usize,
    filled: usize,
    outbox: Vec<u8>,
}

/// An HMAC of `parts` under `key`.
pub(crate) fn hmac(key: &[u8], parts: &[&[u8]]) -> Hmac<Sha256> {
    let mac = Hmac::new_from_slice(key).expect("any length of key will do");
    parts.iter().fold(mac, Mac::chain_update)
}

pub(crate) fn unreadable(error: wire::DecodeError) -> String {
    format!("a message from the peer: {error}")
}

impl Channel {
    pub fn new(conn: Conn, is_outbound: bool, nonce: [u8; 32], now: u64) -> Self {
        Self {
            conn,
            since: now,
            heard_at: now,
            kills_sent: 0,
            setup_sent: 0,
            stage: Stage::Connecting,
            is_outbound,
            nonce,
            inbox: Vec::new(),
            read: 0,
            filled: 0,
            outbox: Vec::new(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.stage == Stage::Open
    }

    pub fn is_connected(&self) -> bool {
        self.stage != Stage::Connecting
    }

    /// How many bytes wait to be sent.
    pub fn backlog(&self) -> usize {
        self.outbox.len()
    }

    /// Queues a message with `data` bytes of variable data.
    pub fn queue(&mut self, data: usize, encode: impl FnOnce(&mut [u8]) -> Encoded) {
        let start = self.outbox.len();
        self.outbox.resize(start + PREFIX + UNAUTHENTICATED_MAX + data, 0);
        let (prefix, body) = self.outbox[start..].split_at_mut(PREFIX);
        let length = encode(body).expect("room was made for it");
        prefix.copy_from_slice(&(length as u32).to_le_bytes());
        self.outbox.truncate(start + PREFIX + length);
    }

    /// Sends what the connection will take. A failure shows in the next read.
    pub fn flush(&mut self, net: &mut impl Transport, now: u64) -> usize {
        if self.outbox.is_empty() {
            return 0;
        }
        let sent = net.send(self.conn, &self.outbox, now).unwrap_or(0);
        self.outbox.drain(..sent);
        sent
    }

    /// Sends what is queued, if it goes at once, and closes.
    pub fn close(mut self, net: &mut impl Transport, now: u64) {
        self.flush(net, now);
        net.close(self.conn);
    }

    /// Advances the handshake, and then returns the next message, if all of it has arrived.
    pub fn receive(
        &mut self,
        net: &mut impl Transport,
        key: &[u8],
        now: u64,
    ) -> Result<Option<Message<'_>>> {
        let text = |error: NetError| error.to_string();
        if self.stage == Stage::Connecting {
            if !net.is_connected(self.conn).map_err(text)? {
                return Ok(None);
            }
            let nonce = self.nonce;
            self.queue(0, |out| Ok(wire::ChallengeEncoder::new(out)?.nonce_raw(&nonce).finish()));
            self.stage = Stage::Challenging;
        }
        let frame = loop {
            match self.take_frame()? {
                Some(frame) if self.is_open() => break frame,
                Some(frame) => self.handle_handshake(frame, key)?,
                None if self.fill(net, now).map_err(text)? => {}
                None => return Ok(None),
            }
            if !self.is_open() {
                self.flush(net, now);
            }
        };
        match Message::decode(&self.inbox[frame]) {
            Err(wire::DecodeError::UnknownTemplate(_)) => Ok(None),
            decoded => decoded.map(Some).map_err(unreadable),
        }
    }

    fn take_frame(&mut self) -> Result<Option<Range<usize>>> {
        let unread = &self.inbox[self.read..self.filled];
        let Some(prefix) = unread.first_chunk() else { return Ok(None) };
        let length = u32::from_le_bytes(*prefix) as usize;
        if length > if self.is_open() { MESSAGE_MAX } else { UNAUTHENTICATED_MAX } {
            return Err("the peer is not a Postern node".into());
        }
        let frame = self.read + PREFIX..self.read + PREFIX + length;
        Ok((frame.end <= self.filled).then(|| {
            self.read = frame.end;
            frame
        }))
    }

    fn fill(&mut self, net: &mut impl Transport, now: u64) -> Result<bool, NetError> {
        if self.read != 0 {
            self.inbox.copy_within(self.read..self.filled, 0);
            self.filled -= std::mem::take(&mut self.read);
        }
        let room = if self.is_open() { READ } else { UNAUTHENTICATED_MAX };
        self.inbox.resize(self.inbox.len().max(self.filled + room), 0);
        let length = net.recv(self.conn, &mut self.inbox[self.filled..])?;
        if length != 0 {
            self.filled += length;
            self.heard_at = now;
        }
        Ok(length != 0)
    }

    /// Each proof names its sender's side, so that it cannot be replayed to that sender.
    fn handle_handshake(&mut self, frame: Range<usize>, key: &[u8]) -> Result<()> {
        let (side, ours) = (u8::from(self.is_outbound), self.nonce);
        match (self.stage, Message::decode(&self.inbox[frame])) {
            (Stage::Challenging, Ok(Message::Challenge(m))) => {
                let theirs = *m.nonce_raw();
                let digest = hmac(key, &[&[side], &ours, &theirs]).finalize().into_bytes().into();
                self.queue(0, |out| Ok(wire::ProofEncoder::new(out)?.digest_raw(&digest).finish()));
                self.stage = Stage::Proving(theirs);
            }
            (Stage::Proving(theirs), Ok(Message::Proof(m))) => {
                let verified =
                    hmac(key, &[&[1 - side], &theirs, &ours]).verify_slice(m.digest_raw());
                verified.map_err(|_| "the peer does not have this pair's key")?;
                self.stage = Stage::Open;
            }
            _ => return Err("the peer is not a Postern node".into()),
        }
        Ok(())
    }
}
