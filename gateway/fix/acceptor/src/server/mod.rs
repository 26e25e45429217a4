//! The acceptor's loop. It moves bytes, requests, reports and notes between sockets, the node and
//! each client's [`ClientSession`](crate::ClientSession), which decides what they say.

mod connection;
mod node;
mod replay;
mod service;
mod slot;

use std::collections::VecDeque;
use std::io::{Read, Write};

use postern_api::Escaped;
use postern_api::session::{ClientId, Now, SECOND};
use postern_fix::{Message, frame, tag};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use self::connection::Connection;
pub use self::node::Node;
use self::slot::ClientSlot;
use crate::{MAX_BODY_LENGTH, Settings};

/// How many connections may be open without having logged on. Beyond that the oldest is closed.
const PENDING_MAX: usize = 64;
/// How long a connection has to log on.
const LOGON_TIMEOUT: u64 = 2 * SECOND;

/// A client that trades through the FIX acceptor.
#[derive(Clone)]
pub struct FixClient {
    /// Its part of every ClOrdID at the venue.
    pub id: ClientId,
    /// Its password.
    pub key: String,
    /// Its session's settings.
    pub settings: Settings,
}

/// The FIX acceptor's loop, over non-blocking streams.
pub struct Acceptor<N: Node, S> {
    node: N,
    /// A client that a reload removes keeps its slot, closed, since its notes may still be queued.
    slots: Vec<ClientSlot<N, S>>,
    /// The connections that have not logged on, each with its deadline.
    pending: VecDeque<(Connection<S>, u64)>,
}

impl<N: Node, S: Read + Write> Acceptor<N, S> {
    /// It has no clients yet.
    pub fn new(node: N) -> Self {
        Self { node, slots: Vec::new(), pending: VecDeque::new() }
    }

    /// Serves these clients from now on, and no others.
    pub fn set_clients(&mut self, mut clients: Vec<FixClient>) {
        for slot in &mut self.slots {
            let index = clients.iter().position(|client| client.id == slot.client.id);
            slot.reload(index.map(|index| clients.swap_remove(index)));
        }
        self.slots.extend(clients.into_iter().map(ClientSlot::new));
    }

    /// Takes a new connection from `peer`.
    pub fn accept(&mut self, stream: S, peer: String, now: Now) {
        self.pending.push_back((Connection::new(stream, peer), now.mono + LOGON_TIMEOUT));
        (self.pending.len() > PENDING_MAX).then(|| self.pending.pop_front());
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: Now) -> usize {
        while let Some((id, reply)) = self.node.next_reply() {
            if let Some(slot) = self.slots.iter_mut().find(|slot| slot.connection_id == id) {
                slot.on_reply(reply, now);
            }
        }
        while let Some((client, position)) = self.node.next_placed() {
            let slot = self.slots.iter_mut().find(|slot| slot.client.id == client);
            slot.expect("only a slot makes notes").placed(position);
        }
        let work = self.slots.iter_mut().map(|slot| slot.poll(&self.node, now)).sum();
        for (mut connection, deadline) in std::mem::take(&mut self.pending) {
            // A refusal gets no Logout, which would use up a number that the OMS counts on.
            match self.read_logon(&mut connection, now) {
                Ok(Some(index)) => self.slots[index].attach(connection),
                Ok(None) if now.mono < deadline => self.pending.push_back((connection, deadline)),
                Ok(None) | Err(None) => {}
                Err(Some(reason)) => {
                    tracing::warn!("a FIX logon from {} is refused: {reason}", connection.peer);
                }
            }
        }
        work
    }

    /// Returns the index of the slot that has just accepted this connection's Logon. An error means
    /// that none ever will, and has the reason if that is worth logging.
    fn read_logon(
        &mut self,
        connection: &mut Connection<S>,
        now: Now,
    ) -> Result<Option<usize>, Option<String>> {
        let refusal = |reason: &str| Some(reason.to_owned());
        connection.fill().map_err(|_| None)?;
        let length = frame::length(&connection.inbox, MAX_BODY_LENGTH);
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
        let slot = &mut self.slots[index];
        let admitted = slot.admit(&self.node, &logon, now);
        Ok(admitted.map_err(|why| format!("client {}: {why}", slot.name()))?.then_some(index))
    }

    fn identify(&self, logon: &Message) -> Option<usize> {
        let is_named = |slot: &ClientSlot<N, S>| {
            !slot.is_closed() && slot.client.settings.theirs.as_bytes() == logon.sender
        };
        let index = self.slots.iter().position(is_named)?;
        let client = &self.slots[index].client;
        // Digests have one length, so the time shows nothing of the key's.
        let [key, offered] = [client.key.as_bytes(), logon.get(tag::PASSWORD)?].map(Sha256::digest);
        let proven = bool::from(key.ct_eq(&offered));
        (proven && client.settings.ours.as_bytes() == logon.target).then_some(index)
    }
}
