//! The exchange as a whole: sessions on a transport, around one market.

mod commands;
mod endpoint;
mod session;

use std::io;
use std::net::SocketAddrV4;
use std::path::PathBuf;

use postern_hw::clock::Reading;
use postern_hw::net::{NetError, OpenError, Transport};

use self::session::Session;
use crate::acceptor::{Acceptor, Configured, Context, DAY, Ending, SessionBase};
use crate::market::Market;
use crate::{Config, Invalid, Protocol};

/// Why the exchange could not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// A setting cannot work.
    #[error(transparent)]
    Config(#[from] Invalid),
    /// The transport could not be opened.
    #[error(transparent)]
    Transport(#[from] OpenError),
    /// An endpoint could not be had.
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        /// The endpoint.
        address: SocketAddrV4,
        /// Why.
        cause: NetError,
    },
    /// The control socket could not be made.
    #[error("cannot make the control socket {}: {cause}", .path.display())]
    Control {
        /// Its path.
        path: PathBuf,
        /// Why.
        cause: io::Error,
    },
    /// The core could not be had.
    #[error("cannot pin to core {core}: {cause}")]
    Pin {
        /// The core.
        core: usize,
        /// Why.
        cause: io::Error,
    },
}

/// A simulated exchange. It reads no clock and draws no random number.
///
/// Timers run on [`Reading::mono`]. Timestamps are checked against, and taken from,
/// [`Reading::wall`].
pub struct Server<T> {
    shared: Shared<T>,
    sessions: Vec<Session>,
}

/// What the sessions share.
struct Shared<T> {
    now: Reading,
    transport: T,
    market: Market,
    scratch: Box<[u8]>,
}

impl<T> Shared<T> {
    fn context<'a>(&'a mut self, base: &'a mut SessionBase) -> Context<'a> {
        Context { now: self.now, market: &mut self.market, base }
    }
}

/// The most that is read from one connection in one poll.
const READ_SIZE: usize = 16 * 1024;

impl<T: Transport> Server<T> {
    /// Starts listening. Of `config`, only the sessions and the instruments are used.
    pub fn new(config: Config, mut transport: T, now: Reading) -> Result<Self, StartError> {
        config.validate()?;
        transport.poll(now.mono);
        let market = Market::new(&config.instruments, config.sessions.len(), now.wall / DAY);
        let configured = config.sessions.iter().enumerate().map(|(member, session)| Configured {
            member,
            name: &session.name,
            settings: &session.protocol,
        });
        let acceptors = Protocol::acceptors(&configured.collect::<Vec<_>>());
        let sessions = acceptors.into_iter().enumerate().map(|(member, acceptor)| {
            Session::new(member, &config.sessions[member], acceptor, &mut transport)
        });
        let sessions = sessions.collect::<Result<_, _>>()?;
        let shared = Shared { now, transport, market, scratch: vec![0; READ_SIZE].into() };
        let mut server = Self { shared, sessions };
        server.notify_all(|it, cx| it.handle_phase(cx));
        Ok(server)
    }

    /// Polls the transport, answers what has arrived and runs timers. Returns how much it did.
    pub fn poll(&mut self, now: Reading) -> usize {
        self.shared.now = now;
        let mut work = self.shared.transport.poll(now.mono);
        for at in 0..self.sessions.len() {
            work += self.sessions[at].read(&mut self.shared);
            self.deliver_events();
            while self.sessions[at].handle_frame(&mut self.shared) {
                self.deliver_events();
                work += 1;
            }
            work += self.sessions[at].call(&mut self.shared, |it, cx| it.poll(cx));
            self.deliver_events();
        }
        for session in &mut self.sessions {
            work += session.write(&mut self.shared) + session.accept(&mut self.shared);
        }
        work + self.deliver_events()
    }

    /// The addresses that a session listens on, with their real ports.
    pub fn endpoints(&self, session: &str) -> Option<Vec<SocketAddrV4>> {
        self.find(session).ok().map(|at| self.sessions[at].endpoints())
    }

    /// How many requests about orders have arrived, on all sessions.
    pub fn arrivals(&self) -> u64 {
        self.sessions.iter().map(|session| session.base.log.arrival_count).sum()
    }

    /// The transport, for its counters.
    pub fn transport(&self) -> &T {
        &self.shared.transport
    }

    /// Resets every connection. A user-space transport that is merely dropped tells no peer.
    pub fn shut_down(mut self, now: Reading) {
        self.shared.now = now;
        for session in &mut self.sessions {
            session.reset(&mut self.shared, Ending::Broken);
        }
        self.shared.transport.poll(now.mono);
    }

    fn find(&self, name: &str) -> Result<usize, String> {
        let at = self.sessions.iter().position(|session| session.name() == name);
        at.ok_or_else(|| format!("there is no session {name:?}"))
    }

    fn find_instrument(&self, name: &str) -> Result<usize, String> {
        let listed = self.shared.market.instruments.iter().position(|it| it.config.name == name);
        listed.ok_or_else(|| format!("there is no instrument {name:?}"))
    }

    fn notify_all(&mut self, notify: impl Fn(&mut dyn Acceptor, &mut Context)) {
        for session in &mut self.sessions {
            session.call(&mut self.shared, &notify);
        }
    }

    fn deliver_events(&mut self) -> usize {
        let mut count = 0;
        while let Some(event) = self.shared.market.poll_event() {
            self.sessions[event.order.member].report(&mut self.shared, event);
            count += 1;
        }
        for at in 0..self.sessions.len() {
            while let Some(copy) = self.sessions[at].acceptor.poll_copy() {
                self.sessions[copy.to].call(&mut self.shared, |it, cx| it.handle_copy(cx, copy));
                count += 1;
            }
        }
        count
    }
}
