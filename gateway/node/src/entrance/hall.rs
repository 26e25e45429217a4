//! Every FIX client, and the connections that have yet to log on as one.

use std::collections::VecDeque;
use std::io::{Read, Write};

use postern_api::session::{ClientId, Now, SECOND};
use postern_api::{Escaped, Name};
use postern_fix::{Message, frame, tag};
use postern_fix_acceptor::{LONGEST, Settings};
use postern_journal::Disk;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::Node;
use super::booth::ClientSlot;
use super::connection::Connection;

/// How many connections may be open without having logged on. The oldest makes way.
const STRANGERS_MAX: usize = 64;
/// How long each has to do so.
const GREETING_MAX: u64 = 2 * SECOND;

/// A client that trades through the FIX entrance.
#[derive(Clone)]
pub struct FixClient {
    /// Its part of every ClOrdID at the venue.
    pub id: ClientId,
    /// Its name in the log.
    pub name: Name,
    /// Its password.
    pub key: String,
    /// Its session's settings.
    pub settings: Settings,
}

/// The FIX entrance's loop, over streams that never wait.
pub struct Acceptor<D: Disk, S> {
    node: Node<D>,
    /// That of a client which a reload has removed stays, closed, since its notes may be under way.
    booths: Vec<ClientSlot<D, S>>,
    /// Each with the time by which it must have logged on.
    strangers: VecDeque<(Connection<S>, u64)>,
}

impl<D: Disk, S: Read + Write> Acceptor<D, S> {
    /// It has no clients yet.
    pub fn new(node: Node<D>) -> Self {
        Self { node, booths: Vec::new(), strangers: VecDeque::new() }
    }

    /// Serves these clients from now on, and no others.
    pub fn set_clients(&mut self, mut clients: Vec<FixClient>) {
        for booth in &mut self.booths {
            let index = clients.iter().position(|client| client.id == booth.client.id);
            booth.renew(index.map(|index| clients.swap_remove(index)));
        }
        self.booths
            .extend(clients.into_iter().map(|client| ClientSlot::new(self.node.clone(), client)));
    }

    /// Takes a new connection from `peer`.
    pub fn accept(&mut self, stream: S, peer: String, now: Now) {
        self.strangers.push_back((Connection::new(stream, peer), now.mono + GREETING_MAX));
        (self.strangers.len() > STRANGERS_MAX).then(|| self.strangers.pop_front());
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: Now) -> usize {
        while let Some(reply) = self.node.queues.tray.replies.pop() {
            if let Some(booth) = self.booths.iter_mut().find(|booth| booth.ticket == reply.ticket())
            {
                booth.hear(reply, now);
            }
        }
        while let Some((client, _, position)) = self.node.queues.tray.placed.pop() {
            let booth = self.booths.iter_mut().find(|booth| booth.client.id == client);
            booth.expect("only a booth makes notes").placed(position);
        }
        let work = self.booths.iter_mut().map(|booth| booth.poll(now)).sum();
        for (mut connection, deadline) in std::mem::take(&mut self.strangers) {
            // A refusal gets no Logout, which would use up a number that the OMS counts on.
            match self.greet(&mut connection, now) {
                Ok(Some(index)) => self.booths[index].attach(connection),
                Ok(None) if now.mono < deadline => self.strangers.push_back((connection, deadline)),
                Ok(None) | Err(None) => {}
                Err(Some(why)) => tracing::warn!("a FIX logon from {connection} is refused: {why}"),
            }
        }
        work
    }

    /// The index of the booth that has just admitted a stranger. An error says why none ever will,
    /// if that is worth saying.
    fn greet(
        &mut self,
        connection: &mut Connection<S>,
        now: Now,
    ) -> Result<Option<usize>, Option<String>> {
        let refusal = |why: &str| Some(why.to_owned());
        connection.fill().map_err(|_| None)?;
        let length = frame::length(&connection.inbox, LONGEST);
        let Some(length) = length.map_err(|_| refusal("its message is too long"))? else {
            return Ok(None);
        };
        let logon = Message::parse(&connection.inbox[..length]).ok().filter(|it| it.kind == b"A");
        let logon = logon.ok_or_else(|| refusal("its first message is not a Logon"))?;
        let index = self.identify(&logon).ok_or_else(|| {
            let (sender, target) = (Escaped(logon.sender), Escaped(logon.target));
            format!("no client is \"{sender}\" to \"{target}\" and has that password")
        })?;
        if !self.node.is_primary() || self.node.is_stopping() {
            return Err(None);
        }
        let booth = &mut self.booths[index];
        let admitted = booth.admit(&logon, now);
        Ok(admitted.map_err(|why| format!("client {}: {why}", booth.client.name))?.then_some(index))
    }

    fn identify(&self, logon: &Message) -> Option<usize> {
        let is_named = |booth: &ClientSlot<D, S>| {
            !booth.is_closed() && booth.client.settings.theirs.as_bytes() == logon.sender
        };
        let index = self.booths.iter().position(is_named)?;
        let client = &self.booths[index].client;
        // Digests have one length, so the time shows nothing of the key's.
        let [key, offered] = [client.key.as_bytes(), logon.get(tag::PASSWORD)?].map(Sha256::digest);
        let proven = bool::from(key.ct_eq(&offered));
        (proven && client.settings.ours.as_bytes() == logon.target).then_some(index)
    }
}
