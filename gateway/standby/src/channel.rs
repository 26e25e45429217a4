//! One connection between the nodes: framed, and authenticated both ways before anything else.

use hmac::{Hmac, Mac};
use postern_hw::net::{Conn, NetError, Transport};
use sha2::Sha256;

use crate::wire::{self, EncodeError, Message};

const PREFIX: usize = size_of::<u32>();
/// The longest message before the peer has proved itself, and after.
const STRANGER_MAX: usize = 128;
const MESSAGE_MAX: usize = 64 << 20;
const READ: usize = 64 << 10;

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
    /// The revisions of our kills and of our summary that it has carried.
    pub told: (u64, u64),
    stage: Stage,
    dialled: bool,
    nonce: [u8; 32],
    /// `inbox[read..filled]` is unread.
    inbox: Vec<u8>,
    read: usize,
    filled: usize,
    outbox: Vec<u8>,
}

/// An HMAC of `parts` under `key`.
pub(crate) fn keyed(key: &[u8], parts: &[&[u8]]) -> Hmac<Sha256> {
    let mac = Hmac::new_from_slice(key).expect("any length of key will do");
    parts.iter().fold(mac, Mac::chain_update)
}

impl Channel {
    pub fn new(conn: Conn, dialled: bool, nonce: [u8; 32], now: u64) -> Self {
        let (stage, inbox, outbox) = (Stage::Connecting, Vec::new(), Vec::new());
        Self {
            conn,
            since: now,
            heard_at: now,
            told: (0, 0),
            stage,
            dialled,
            nonce,
            inbox,
            read: 0,
            filled: 0,
            outbox,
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
    pub fn queue(
        &mut self,
        data: usize,
        encode: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>,
    ) {
        let start = self.outbox.len();
        self.outbox.resize(start + PREFIX + STRANGER_MAX + data, 0);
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

    /// Moves the handshake on, and then returns the next message, if all of it has come.
    pub fn receive(
        &mut self,
        net: &mut impl Transport,
        key: &[u8],
        now: u64,
    ) -> Result<Option<Message<'_>>, String> {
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
                Some(frame) => self.shake(frame, key)?,
                None if self.fill(net, now).map_err(text)? => {}
                None => return Ok(None),
            }
            if !self.is_open() {
                self.flush(net, now);
            }
        };
        match Message::decode(&self.inbox[frame]) {
            Err(wire::DecodeError::UnknownTemplate(_)) => Ok(None),
            decoded => {
                decoded.map(Some).map_err(|error| format!("a message from the peer: {error}"))
            }
        }
    }

    fn take_frame(&mut self) -> Result<Option<std::ops::Range<usize>>, String> {
        let Some(prefix) = self.inbox[self.read..self.filled].first_chunk() else {
            return Ok(None);
        };
        let length = u32::from_le_bytes(*prefix) as usize;
        if length > if self.is_open() { MESSAGE_MAX } else { STRANGER_MAX } {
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
            (self.read, self.filled) = (0, self.filled - self.read);
        }
        let room = if self.is_open() { READ } else { STRANGER_MAX };
        self.inbox.resize(self.inbox.len().max(self.filled + room), 0);
        let length = net.recv(self.conn, &mut self.inbox[self.filled..])?;
        if length != 0 {
            self.filled = self.filled + length;
            self.heard_at = now;
        }
        Ok(length != 0)
    }

    /// Each proof names its sender's side, so that it cannot be played back to that sender.
    fn shake(&mut self, frame: std::ops::Range<usize>, key: &[u8]) -> Result<(), String> {
        let (side, ours) = (u8::from(self.dialled), self.nonce);
        match (self.stage, Message::decode(&self.inbox[frame])) {
            (Stage::Challenging, Ok(Message::Challenge(m))) => {
                let theirs = *m.nonce_raw();
                let digest = keyed(key, &[&[side], &ours, &theirs]).finalize().into_bytes().into();
                self.queue(0, |out| Ok(wire::ProofEncoder::new(out)?.digest_raw(&digest).finish()));
                self.stage = Stage::Proving(theirs);
            }
            (Stage::Proving(theirs), Ok(Message::Proof(m))) => {
                let verified =
                    keyed(key, &[&[1 - side], &theirs, &ours]).verify_slice(m.digest_raw());
                verified.map_err(|_| "the peer does not have this pair's key")?;
                self.stage = Stage::Open;
            }
            _ => return Err("the peer is not a Postern node".into()),
        }
        Ok(())
    }
}
