//! The control socket's listening end. It never blocks, so a stalled client stalls only itself.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use super::{Command, Reply, json_line};
use crate::outbox::Outbox;

/// A client that sends a longer line is dropped.
const MAX_LINE: usize = 1 << 20;

pub(crate) struct ControlSocket {
    path: PathBuf,
    listener: UnixListener,
    clients: Vec<Client>,
}

struct Client {
    stream: UnixStream,
    input: Vec<u8>,
    output: Outbox,
}

impl ControlSocket {
    pub fn bind(path: &Path) -> io::Result<Self> {
        let listener = postern_hw::unix::bind(path)?;
        listener.set_nonblocking(true)?;
        Ok(Self { path: path.to_owned(), listener, clients: Vec::new() })
    }

    /// Answers the commands that have arrived, and returns how many bytes moved.
    pub fn poll(&mut self, mut answer: impl FnMut(Command) -> Reply) -> usize {
        if let Ok((stream, _)) = self.listener.accept()
            && stream.set_nonblocking(true).is_ok()
        {
            self.clients.push(Client { stream, input: Vec::new(), output: Outbox::default() });
        }
        let mut work = 0;
        self.clients.retain_mut(|client| {
            let moved = client.poll(&mut answer).map(|moved| work += moved);
            moved.is_ok() && !client.output.is_finished()
        });
        work
    }
}

impl Drop for ControlSocket {
    fn drop(&mut self) {
        // A socket that stays behind is replaced at the next start.
        let _ = std::fs::remove_file(&self.path);
    }
}

impl Client {
    fn poll(&mut self, answer: &mut impl FnMut(Command) -> Reply) -> io::Result<usize> {
        let read = if self.output.has_room() { self.read(answer)? } else { 0 };
        let written = match self.output.due(0) {
            [] => 0,
            bytes => unless_blocked(self.stream.write(bytes))?.unwrap_or(0),
        };
        self.output.advance(written);
        Ok(read + written)
    }

    fn read(&mut self, answer: &mut impl FnMut(Command) -> Reply) -> io::Result<usize> {
        let mut chunk = [0; 4096];
        let Some(count) = unless_blocked(self.stream.read(&mut chunk))? else { return Ok(0) };
        for piece in chunk[..count].split_inclusive(|&byte| byte == b'\n') {
            self.input.extend_from_slice(piece);
            if piece.ends_with(b"\n") {
                let reply = match serde_json::from_slice(&std::mem::take(&mut self.input)) {
                    Ok(command) => answer(command),
                    Err(error) => Reply::Refused(format!("not a command: {error}")),
                };
                self.output.push(&json_line(&reply), 0);
            }
        }
        if count == 0 {
            self.output.close();
        }
        if self.input.len() > MAX_LINE { Err(ErrorKind::InvalidData.into()) } else { Ok(count) }
    }
}

fn unless_blocked(result: io::Result<usize>) -> io::Result<Option<usize>> {
    match result {
        Err(e) if matches!(e.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(None),
        result => result.map(Some),
    }
}
