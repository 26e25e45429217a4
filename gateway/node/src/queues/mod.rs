//! The queues between the trading thread and the other threads.
//!
//! Whatever is sent to the trading thread comes back, so that it never allocates or frees.

mod acceptor;
mod admin;
mod clients;

use std::net::SocketAddrV4;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use crossbeam::queue::ArrayQueue;
use postern_api::Name;
use postern_api::session::MAX_CLIENT;
use postern_standby::Setup;
use postern_venues::Notice;

pub(crate) use self::acceptor::{AcceptorQueues, FIRST_ACCEPTOR_ID};
pub use self::admin::*;
pub use self::clients::*;
use crate::meters::Meters;

/// A connection needs the address of one of its session's endpoints.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lookup {
    pub connection: usize,
    pub session: usize,
    pub endpoint: usize,
}

/// The queues and flags through which other threads reach the trading thread.
#[derive(Debug)]
pub struct Queues {
    /// From the threads that accept clients.
    pub client_events: ArrayQueue<ClientEvent>,
    /// To those threads.
    pub(crate) replies: ArrayQueue<Reply>,
    /// Lines for the log.
    pub notices: ArrayQueue<(Name, Notice)>,
    /// The trading day in the high half, and its week in the low.
    day: AtomicU64,
    /// Log out and stop.
    pub stop: AtomicBool,
    pub(crate) leading: AtomicBool,
    /// For the replication loop: what a reload has changed.
    pub(crate) setups: ArrayQueue<Setup>,
    pub(crate) lost_notices: AtomicU64,
    /// Host names to be looked up, and the answers.
    pub(crate) lookups: ArrayQueue<Lookup>,
    pub(crate) addresses: ArrayQueue<(Lookup, Option<SocketAddrV4>)>,
    pub(crate) admin_tasks: ArrayQueue<AdminTask>,
    pub(crate) admin_results: ArrayQueue<AdminTask>,
    pub(crate) acceptor: AcceptorQueues,
    pub(crate) meters: Meters,
}

impl Queues {
    /// The queues of a node with up to this many clients.
    pub(crate) fn new(clients: usize) -> Self {
        let clients = clients.clamp(1, MAX_CLIENT.into());
        Self {
            client_events: ArrayQueue::new(4 * clients),
            replies: ArrayQueue::new(4 * clients + 4),
            notices: ArrayQueue::new(256),
            day: 0.into(),
            stop: false.into(),
            leading: false.into(),
            setups: ArrayQueue::new(1),
            lost_notices: 0.into(),
            lookups: ArrayQueue::new(128),
            addresses: ArrayQueue::new(128),
            admin_tasks: ArrayQueue::new(1),
            admin_results: ArrayQueue::new(1),
            acceptor: AcceptorQueues::new(),
            meters: Meters::default(),
        }
    }

    /// The trading thread's next reply about a client. Those for the FIX acceptor are passed on.
    pub fn next_reply(&self) -> Option<Reply> {
        loop {
            let reply = self.replies.pop()?;
            if reply.id() < FIRST_ACCEPTOR_ID {
                return Some(reply);
            }
            self.acceptor.replies.push(reply);
        }
    }

    /// Says which trading day it is, and when its week began.
    pub fn set_day(&self, day: u32, week: u32) {
        self.day.store(u64::from(day) << 32 | u64::from(week), Release);
    }

    pub(crate) fn day(&self) -> (u32, u32) {
        let both = self.day.load(Acquire);
        ((both >> 32) as u32, both as u32)
    }
}
