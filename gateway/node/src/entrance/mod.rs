//! The FIX entrance's loop: sockets on one side, and guests' rings and the journal on the other.
//! What to say to either is `postern_entrance`'s to decide.

mod booth;
mod connection;
mod reading;
mod service;
mod tray;

use std::collections::VecDeque;
use std::net::TcpListener;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;
use std::thread::{Scope, ScopedJoinHandle};

use anyhow::Result;
use postern_api::Escaped;
use postern_api::session::{ClientId, Now, SECOND};
use postern_entrance::LONGEST;
use postern_fix::{Message, frame, tag};
use postern_hw::clock;
use postern_hw::cpu::Idle;
use postern_journal::disk::Directory;
use postern_standby::{Gauges, Role};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use self::booth::Booth;
use self::connection::Connection;
pub(crate) use self::tray::{TICKETS, Tray};
use crate::config::Client;
use crate::run::spawn;
use crate::{Config, Guest, Mail, Reply};

/// How many connections may be open without having logged on. The oldest makes way.
const STRANGERS_MAX: usize = 64;
/// How long each has to do so.
const GREETING_MAX: u64 = 2 * SECOND;

/// The rest of the node, as the entrance sees it.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub config: &'a Config,
    pub gauges: &'a Gauges,
    pub mail: &'a Mail,
    pub disk: &'a Directory,
}

impl Node<'_> {
    fn is_primary(&self) -> bool {
        self.config.pair.is_none() || self.gauges.view().role == Role::Primary
    }

    fn has_lease(&self, now: Now) -> bool {
        now.mono < self.gauges.lease_until.load(Acquire)
    }

    /// Whichever node carries on will have the journal up to here.
    fn safe(&self) -> u64 {
        self.gauges.synced.load(Acquire).min(self.gauges.standby_synced.load(Acquire))
    }

    fn is_stopping(&self) -> bool {
        self.mail.stop.load(Acquire)
    }
}

/// Starts a thread that serves every FIX client, if the node listens for any.
pub(crate) fn start<'s>(
    scope: &'s Scope<'s, '_>,
    node: Node<'s>,
    listener: Option<&'s TcpListener>,
    closing: &'s AtomicBool,
) -> Result<Option<ScopedJoinHandle<'s, Result<()>>>> {
    let thread =
        |listener| spawn(scope, "entrance", closing, move || serve(node, listener, closing));
    listener.map(thread).transpose()
}

/// It ends when this life of the node does, and every connection closes.
fn serve(node: Node, listener: &TcpListener, closing: &AtomicBool) -> Result<()> {
    let clients = node.config.clients.iter().filter(|client| client.fix_comp_id.is_some());
    let booths = clients.map(|client| Booth::new(node, client)).collect();
    let mut hall = Hall { node, listener, booths, strangers: VecDeque::new() };
    let mut idle = Idle::backoff();
    while !closing.load(Acquire) {
        let clock::Reading { wall, mono } = clock::system();
        idle.after(hall.poll(Now { wall, mono }));
    }
    Ok(())
}

struct Hall<'a> {
    node: Node<'a>,
    listener: &'a TcpListener,
    booths: Vec<Booth<'a>>,
    /// Each with the time by which it must have logged on.
    strangers: VecDeque<(Connection, u64)>,
}

impl<'a> Hall<'a> {
    fn poll(&mut self, now: Now) -> usize {
        let tray = &self.node.mail.tray;
        while let Some(reply) = tray.replies.pop() {
            let (Reply::Seated(ticket, _) | Reply::Ended(Guest { ticket, .. }, _)) = reply;
            if let Some(booth) = self.booths.iter_mut().find(|booth| booth.ticket == ticket) {
                booth.hear(reply, now);
            }
        }
        while let Some((client, _, position)) = tray.placed.pop() {
            self.booth(client).placed(position);
        }
        let mut work = self.booths.iter_mut().map(|booth| booth.poll(now)).sum();
        if let Ok(connection) = self.listener.accept().and_then(Connection::new) {
            self.strangers.push_back((connection, now.mono + GREETING_MAX));
            (self.strangers.len() > STRANGERS_MAX).then(|| self.strangers.pop_front());
            work += 1;
        }
        for (mut connection, deadline) in std::mem::take(&mut self.strangers) {
            // A refusal gets no Logout, which would use up a number that the OMS counts on.
            match self.greet(&mut connection, now) {
                Ok(Some(client)) => self.booth(client).attach(connection),
                Ok(None) if now.mono < deadline => self.strangers.push_back((connection, deadline)),
                Ok(None) | Err(None) => {}
                Err(Some(why)) => tracing::warn!("a FIX logon from {connection} is refused: {why}"),
            }
        }
        work
    }

    fn booth(&mut self, client: ClientId) -> &mut Booth<'a> {
        let booth = self.booths.iter_mut().find(|booth| booth.client.id == client);
        booth.expect("only FIX clients get this far")
    }

    /// The client that a stranger has just been admitted as. An error says why it never will be,
    /// if that is worth saying.
    fn greet(
        &mut self,
        connection: &mut Connection,
        now: Now,
    ) -> Result<Option<ClientId>, Option<String>> {
        let refusal = |why: &str| Some(why.to_owned());
        connection.fill().map_err(|_| None)?;
        let length = frame::length(&connection.inbox, LONGEST);
        let Some(length) = length.map_err(|_| refusal("its message is too long"))? else {
            return Ok(None);
        };
        let logon = Message::parse(&connection.inbox[..length]).ok().filter(|it| it.kind == b"A");
        let logon = logon.ok_or_else(|| refusal("its first message is not a Logon"))?;
        let client = self.identify(&logon).ok_or_else(|| {
            let (sender, target) = (Escaped(logon.sender), Escaped(logon.target));
            format!("no client is \"{sender}\" to \"{target}\" and has that password")
        })?;
        if !self.node.is_primary() || self.node.is_stopping() {
            return Err(None);
        }
        let admitted = self.booth(client.id).admit(&logon, now);
        Ok(admitted.map_err(|why| format!("client {}: {why}", client.name))?.then_some(client.id))
    }

    fn identify(&self, logon: &Message) -> Option<&'a Client> {
        let is = |name: postern_api::Name, text: &[u8]| name.to_string().as_bytes() == text;
        let mut clients = self.booths.iter().map(|booth| booth.client);
        let client =
            clients.find(|it| it.fix_comp_id.is_some_and(|name| is(name, logon.sender)))?;
        // Digests have one length, so the time shows nothing of the key's.
        let [key, offered] =
            [client.key.as_ref()?.as_bytes(), logon.get(tag::PASSWORD)?].map(Sha256::digest);
        let proven = bool::from(key.ct_eq(&offered));
        (proven && is(self.node.config.fix_comp_id, logon.target)).then_some(client)
    }
}
