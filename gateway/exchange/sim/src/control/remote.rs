//! The client of the control socket.

use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

use super::{Command, Reply, json_line};

/// A connection to a simulator that [`run`](crate::run) drives, perhaps in another process.
#[derive(Debug)]
pub struct Remote(BufReader<UnixStream>);

impl Remote {
    /// Connects to the control socket. Once that succeeds, every session is listening.
    pub fn connect(path: impl AsRef<Path>) -> io::Result<Self> {
        postern_hw::unix::connect(path).map(|stream| Self(BufReader::new(stream)))
    }

    /// Sends a command and waits for its reply.
    pub fn control(&mut self, command: impl Into<Command>) -> io::Result<Reply> {
        self.0.get_mut().write_all(&json_line(&command.into()))?;
        let mut line = String::new();
        if self.0.read_line(&mut line)? == 0 {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "the simulator has stopped"));
        }
        Ok(serde_json::from_str(&line)?)
    }
}
