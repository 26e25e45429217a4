//! A transport whose far ends are in the test's hands.

use std::cell::{RefCell, RefMut};
use std::collections::VecDeque;
use std::io::Read;
use std::net::SocketAddrV4;
use std::rc::Rc;

use postern_hw::net::{Conn, Listener, NetError, Stats, Transport};

#[derive(Clone, Default)]
pub struct Pipes {
    pipes: Rc<RefCell<Vec<Pipe>>>,
    listeners: Rc<RefCell<Vec<Option<SocketAddrV4>>>>,
}

#[derive(Default)]
pub struct Pipe {
    pub to_exchange: VecDeque<u8>,
    pub to_member: Vec<u8>,
    /// How the exchange ended it.
    pub ended: Option<NetError>,
    pub hung_up: bool,
    /// The most that `to_member` holds.
    pub window: Option<usize>,
    waiting_at: Option<Listener>,
}

impl Pipes {
    pub fn connect_to(&self, listener: u32) -> Conn {
        let mut pipes = self.pipes.borrow_mut();
        pipes.push(match self.listeners.borrow()[listener as usize] {
            Some(_) => Pipe { waiting_at: Some(Listener(listener)), ..Pipe::default() },
            None => Pipe { ended: Some(NetError::Refused), ..Pipe::default() },
        });
        Conn(pipes.len() as u32 - 1)
    }

    pub fn pipe(&self, conn: Conn) -> RefMut<'_, Pipe> {
        RefMut::map(self.pipes.borrow_mut(), |pipes| &mut pipes[conn.0 as usize])
    }
}

impl Transport for Pipes {
    fn poll(&mut self, _: u64) -> usize {
        0
    }

    fn connect(&mut self, _: SocketAddrV4, _: u16, _: u64) -> Result<Conn, NetError> {
        Err(NetError::Unreachable)
    }

    fn listen(&mut self, on: SocketAddrV4) -> Result<Listener, NetError> {
        let mut listeners = self.listeners.borrow_mut();
        listeners.push(None);
        let free = listeners.iter().position(Option::is_none).unwrap();
        listeners[free] = Some(on);
        Ok(Listener(free as u32))
    }

    fn listening_on(&self, listener: Listener) -> SocketAddrV4 {
        self.listeners.borrow()[listener.0 as usize].unwrap()
    }

    fn unlisten(&mut self, listener: Listener) {
        self.listeners.borrow_mut()[listener.0 as usize] = None;
    }

    fn accept(&mut self, listener: Listener) -> Option<Conn> {
        let take = |pipe: &mut Pipe| pipe.waiting_at.take_if(|at| *at == listener).is_some();
        self.pipes.borrow_mut().iter_mut().position(take).map(|at| Conn(at as u32))
    }

    fn is_connected(&mut self, _: Conn) -> Result<bool, NetError> {
        Ok(true)
    }

    fn local_port(&self, _: Conn) -> u16 {
        0
    }

    fn send(&mut self, conn: Conn, bytes: &[u8], _: u64) -> Result<usize, NetError> {
        let mut pipe = self.pipe(conn);
        let room = pipe.window.map_or(usize::MAX, |window| window - pipe.to_member.len());
        let count = room.min(bytes.len());
        pipe.to_member.extend(&bytes[..count]);
        Ok(count)
    }

    fn recv(&mut self, conn: Conn, buffer: &mut [u8]) -> Result<usize, NetError> {
        let mut pipe = self.pipe(conn);
        match pipe.to_exchange.read(buffer)? {
            0 if pipe.hung_up => Err(NetError::Closed),
            count => Ok(count),
        }
    }

    fn close(&mut self, conn: Conn) {
        self.pipe(conn).ended = Some(NetError::Closed);
    }

    fn abort(&mut self, conn: Conn) {
        self.pipe(conn).ended = Some(NetError::Reset);
    }

    fn forget(&mut self, _: Conn) {}

    fn announce(&mut self, _: u64) {}

    fn stats(&self) -> Stats {
        Stats::default()
    }
}
