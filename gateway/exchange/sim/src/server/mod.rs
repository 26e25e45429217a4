//! The exchange as a whole: sessions on a transport, around one market.

mod commands;
mod eliminations;
mod endpoint;
mod session;

use std::io;
use std::net::SocketAddrV4;
use std::path::PathBuf;

use postern_hw::clock::Reading;
use postern_hw::net::{NetError, OpenError, Transport};

use self::session::Session;
use crate::acceptor::{Acceptor, DAY, Desk, Station};
use crate::ilink3::Registry;
use crate::market::Market;
use crate::{Config, Invalid};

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
    world: World<T>,
    sessions: Vec<Session>,
}

/// What the sessions share.
struct World<T> {
    now: Reading,
    transport: T,
    market: Market,
    registry: Registry,
    scratch: Box<[u8]>,
}

impl<T> World<T> {
    fn desk<'a>(&'a mut self, station: &'a mut Station) -> Desk<'a> {
        Desk { now: self.now, market: &mut self.market, registry: &mut self.registry, station }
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
        let sessions = 0..config.sessions.len();
        let sessions =
            sessions.map(|member| Session::new(member, &config.sessions, &mut transport));
        let sessions = sessions.collect::<Result<_, _>>()?;
        let scratch = vec![0; READ_SIZE].into();
        let registry = Registry::new(&config.sessions);
        let world = World { now, transport, market, registry, scratch };
        let mut server = Self { world, sessions };
        server.tell_all(|acceptor, desk| acceptor.handle_phase(desk));
        Ok(server)
    }

    /// Polls the transport, answers what has arrived and runs timers. Returns how much it did.
    pub fn poll(&mut self, now: Reading) -> usize {
        self.world.now = now;
        let mut work = self.world.transport.poll(now.mono);
        for at in 0..self.sessions.len() {
            work += self.sessions[at].read(&mut self.world);
            self.deliver_events();
            while self.sessions[at].handle_frame(&mut self.world) {
                self.deliver_events();
                work += 1;
            }
            work += self.sessions[at].poll(&mut self.world);
            self.deliver_events();
        }
        for session in &mut self.sessions {
            work += session.write(&mut self.world) + session.accept(&mut self.world);
        }
        work + self.deliver_events()
    }

    /// The addresses that a session listens on, with their real ports.
    pub fn endpoints(&self, session: &str) -> Option<Vec<SocketAddrV4>> {
        self.find(session).ok().map(|at| self.sessions[at].endpoints())
    }

    /// How many requests about orders have arrived, on all sessions.
    pub fn arrivals(&self) -> u64 {
        self.sessions.iter().map(|session| session.evidence().arrival_count).sum()
    }

    /// The transport, for its counters.
    pub fn transport(&self) -> &T {
        &self.world.transport
    }

    /// Resets every connection. A user-space transport that is merely dropped tells no peer.
    pub fn shut_down(mut self, now: Reading) {
        self.world.now = now;
        self.sessions.iter_mut().for_each(|session| session.disconnect(&mut self.world));
        self.world.transport.poll(now.mono);
    }

    fn find(&self, name: &str) -> Result<usize, String> {
        let at = self.sessions.iter().position(|session| session.name() == name);
        at.ok_or_else(|| format!("there is no session {name:?}"))
    }

    fn tell_all(&mut self, tell: impl Fn(&mut dyn Acceptor, &mut Desk)) {
        for session in &mut self.sessions {
            let (acceptor, mut desk) = session.desk(&mut self.world);
            tell(acceptor, &mut desk);
        }
    }

    fn deliver_events(&mut self) -> usize {
        let mut count = 0;
        while let Some(event) = self.world.market.poll_event() {
            self.sessions[event.order.member].report(&mut self.world, event);
            count += 1;
        }
        for at in 0..self.sessions.len() {
            while let Some((follower, copy)) = self.sessions[at].desk(&mut self.world).0.poll_copy()
            {
                let (acceptor, mut desk) = self.sessions[follower].desk(&mut self.world);
                acceptor.handle_copy(&mut desk, copy);
                count += 1;
            }
        }
        count
    }
}
