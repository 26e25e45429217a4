//! A client's socket, as frames in and frames out.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;

use postern_api::protocol::{self, Buffer, Downstream, MAX_MESSAGE};
use postern_hw::clock;

/// Nothing more is read or queued while this much waits.
const BACKLOG_MAX: usize = 64 << 10;

/// The TCP user timeout. A client whose host has died must free its name for its replacement.
const DEAD_AFTER: std::time::Duration = std::time::Duration::from_secs(3);

pub enum Stream {
    Local(UnixStream),
    Tcp(TcpStream),
}

pub struct Socket {
    pub stream: Stream,
    inbox: Vec<u8>,
    read: usize,
    /// When the socket was last found empty, and the same before the inbox was last added to. What
    /// is in the inbox may have waited in the kernel since then.
    empty_at: u64,
    inbox_since: u64,
    pub outbox: Vec<u8>,
}

impl Socket {
    pub fn new(stream: Stream) -> io::Result<Self> {
        match &stream {
            Stream::Local(stream) => stream.set_nonblocking(true)?,
            Stream::Tcp(stream) => {
                stream.set_nonblocking(true).and(stream.set_nodelay(true))?;
                socket2::SockRef::from(stream).set_tcp_user_timeout(Some(DEAD_AFTER))?;
            }
        }
        let (now, inbox, outbox) = (clock::system().mono, Vec::new(), Vec::new());
        Ok(Self { stream, inbox, read: 0, empty_at: now, inbox_since: now, outbox })
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        match &self.stream {
            Stream::Local(stream) => stream.as_fd(),
            Stream::Tcp(stream) => stream.as_fd(),
        }
    }

    pub fn has_room(&self) -> bool {
        self.outbox.len() < BACKLOG_MAX
    }

    pub fn queue(&mut self, message: &Downstream) {
        let mut buffer: Buffer = [0; _];
        let length = message.encode(&mut buffer);
        protocol::put_frame(&mut self.outbox, &buffer[..length]);
    }

    pub fn queue_clock(&mut self) {
        let mut buffer: Buffer = [0; _];
        let length = protocol::encode_clock(clock::system().mono, &mut buffer);
        protocol::put_frame(&mut self.outbox, &buffer[..length]);
    }

    /// Writes what the socket will take, and returns how much that was.
    pub fn flush(&mut self) -> io::Result<usize> {
        let written = match &mut self.stream {
            _ if self.outbox.is_empty() => Ok(0),
            Stream::Local(stream) => stream.write(&self.outbox),
            Stream::Tcp(stream) => stream.write(&self.outbox),
        };
        let written =
            written.or_else(|error| if is_transient(&error) { Ok(0) } else { Err(error) })?;
        self.outbox.drain(..written);
        Ok(written)
    }

    /// Offers the next frame to `take`, if one has come, with the earliest time at which it can have.
    /// Says whether it was taken.
    pub fn offer(&mut self, take: impl FnOnce(&[u8], u64) -> bool) -> io::Result<bool> {
        if protocol::take_frame(&mut &self.inbox[self.read..]).is_none() {
            self.fill()?;
        }
        let mut unread = &self.inbox[self.read..];
        let Some(frame) = protocol::take_frame(&mut unread) else { return Ok(false) };
        if frame.len() > MAX_MESSAGE {
            return Err(io::Error::other("it sent an overlong message"));
        }
        let taken = take(frame, self.inbox_since);
        if taken {
            self.read = self.inbox.len() - unread.len();
        }
        Ok(taken)
    }

    fn fill(&mut self) -> io::Result<()> {
        self.inbox.drain(..std::mem::take(&mut self.read));
        let (mut chunk, now) = ([0; 8192], clock::system().mono);
        let read = match &mut self.stream {
            Stream::Local(stream) => stream.read(&mut chunk),
            Stream::Tcp(stream) => stream.read(&mut chunk),
        };
        match read {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(length) => {
                self.inbox.extend_from_slice(&chunk[..length]);
                self.inbox_since = self.empty_at;
                if length < chunk.len() {
                    self.empty_at = now;
                }
            }
            Err(error) if is_transient(&error) => self.empty_at = now,
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
