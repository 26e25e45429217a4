//! The connections in use, the handles that name them, and the sockets to spare.

use super::connection::{Connection, Owner, Socket};
use super::ethernet::Flow;
use crate::net::Conn;

/// Sockets beyond one a handle, for connections that are closing or not yet accepted.
const EXTRA_SOCKETS: usize = 4;

/// Everything is allocated at the start. Connections in use are kept together, so that a poll
/// costs nothing for those that are not.
pub(super) struct Table {
    pub live: Vec<Connection>,
    /// For each handle, its connection's index in `live`.
    indexes: Box<[Option<usize>]>,
    spare: Vec<Socket>,
}

impl Table {
    pub fn new(max_conns: usize, socket: impl FnMut() -> Socket) -> Self {
        let sockets = max_conns + EXTRA_SOCKETS;
        Self {
            live: Vec::with_capacity(sockets),
            indexes: vec![None; max_conns].into(),
            spare: std::iter::repeat_with(socket).take(sockets).collect(),
        }
    }

    #[inline]
    pub fn index(&self, conn: Conn) -> Option<usize> {
        *self.indexes.get(conn.0 as usize)?
    }

    #[inline]
    pub fn get(&mut self, conn: Conn) -> Option<&mut Connection> {
        self.index(conn).map(|index| &mut self.live[index])
    }

    /// The connection that segments of `flow` belong to.
    #[inline]
    pub fn find(&self, flow: Flow) -> Option<usize> {
        self.live.iter().position(|live| live.flow == flow && live.failure.is_none())
    }

    pub fn free_handle(&self) -> Option<Conn> {
        self.indexes.iter().position(Option::is_none).map(|index| Conn(index as u32))
    }

    /// A spare socket, or else that of a connection which is closing or half open.
    pub fn take_socket(&mut self) -> Option<Socket> {
        if self.spare.is_empty() {
            let expendable =
                |live: &Connection| !matches!(live.owner, Owner::User(_)) && !live.is_acceptable();
            self.remove(self.live.iter().position(expendable)?);
        }
        self.spare.pop()
    }

    pub fn insert(&mut self, connection: Connection) -> usize {
        self.live.push(connection);
        self.update_index(self.live.len() - 1);
        self.live.len() - 1
    }

    pub fn adopt(&mut self, index: usize, conn: Conn) {
        self.live[index].owner = Owner::User(conn);
        self.update_index(index);
    }

    /// Frees a handle, and returns the index of the connection that it named.
    pub fn disown(&mut self, conn: Conn) -> Option<usize> {
        let index = self.indexes.get_mut(conn.0 as usize)?.take()?;
        self.live[index].owner = Owner::Nobody;
        Some(index)
    }

    /// Drops a connection that has no handle.
    pub fn remove(&mut self, index: usize) {
        self.spare.push(self.live.swap_remove(index).socket);
        self.update_index(index);
    }

    pub fn remove_if(&mut self, mut unwanted: impl FnMut(&mut Connection) -> bool) {
        for index in (0..self.live.len()).rev() {
            if unwanted(&mut self.live[index]) {
                self.remove(index);
            }
        }
    }

    fn update_index(&mut self, index: usize) {
        if let Some(Connection { owner: Owner::User(conn), .. }) = self.live.get(index) {
            self.indexes[conn.0 as usize] = Some(index);
        }
    }
}
