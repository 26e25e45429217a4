//! An OMS's socket.

use std::io::{self, ErrorKind, Read, Write};

/// The most unread bytes that are held: several of the longest message.
const INBOX: usize = 4 * crate::MAX_BODY_LENGTH;

pub struct Connection<S> {
    stream: S,
    pub peer: String,
    pub inbox: Vec<u8>,
}

impl<S: Read + Write> Connection<S> {
    pub fn new(stream: S, peer: String) -> Self {
        Self { stream, peer, inbox: Vec::new() }
    }

    /// Reads what has come, if there is room for it.
    pub fn fill(&mut self) -> io::Result<()> {
        let mut chunk = [0; INBOX];
        let room = &mut chunk[self.inbox.len()..];
        let length = match self.stream.read(room) {
            Ok(0) if !room.is_empty() => Err(ErrorKind::UnexpectedEof.into()),
            read => or_nothing(read),
        }?;
        self.inbox.extend_from_slice(&room[..length]);
        Ok(())
    }

    /// Writes what the socket will take of `output`, and returns how much that was.
    pub fn flush(&mut self, output: &mut Vec<u8>) -> io::Result<usize> {
        let length = if output.is_empty() { 0 } else { or_nothing(self.stream.write(output))? };
        output.drain(..length);
        Ok(length)
    }
}

fn or_nothing(result: io::Result<usize>) -> io::Result<usize> {
    result.or_else(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::Interrupted => Ok(0),
        _ => Err(error),
    })
}
