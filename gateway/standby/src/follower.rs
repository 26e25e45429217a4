//! The follower's role: it copies the leader's journal, and takes over when the leader is gone.

use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::session::MILLISECOND;
use postern_api::{Escaped, Place};
use postern_hw::net::Transport;
use postern_hw::ring::Producer;
use postern_journal::Record;

use crate::channel::{Ack, BATCH_MAX, Channel, Result, unreadable};
use crate::node::{Io, LocalNode, PeerHello};
use crate::wire::{self, Message};
use crate::witness::{POLL_INTERVAL, Question, WonEpoch};
use crate::{Claim, Config, Rejoin, Role};

const RECONNECT_DELAY: u64 = 10 * MILLISECOND;
/// The pause before the witness is asked again.
const WITNESS_RETRY: u64 = 50 * MILLISECOND;

pub(crate) struct Follower {
    feed: Producer,
    channel: Option<Channel>,
    hello_sent: bool,
    connect_at: u64,
    /// When the lease that our last acknowledgement granted ends. The leader may send until then.
    promised_until: u64,
    /// From then on, the leader is presumed dead.
    suspect_at: u64,
    witness_due_at: u64,
    /// The leader's clock in its last message, and what was last acknowledged.
    leader_clock: u64,
    acked: Ack,
    /// What the peer said when it was last found not to be leading, and when.
    idle_peer: Option<(PeerHello, u64)>,
    /// Whether the peer has said anything on this connection, and whether it did on the last.
    answered: bool,
    answered_before: bool,
    snapshot: Vec<u8>,
}

/// Our clock may run fast, and the leader's slow.
fn with_margin(lease: u64) -> u64 {
    lease + lease / 8
}

impl Follower {
    pub fn new(config: &Config, feed: Producer, now: u64) -> Self {
        Self {
            feed,
            channel: None,
            hello_sent: false,
            connect_at: now,
            // Our previous process may have granted a lease just before it ended.
            promised_until: now + with_margin(config.lease),
            suspect_at: now + config.suspicion,
            witness_due_at: now,
            leader_clock: 0,
            acked: Ack::default(),
            idle_peer: None,
            answered: false,
            answered_before: false,
            snapshot: Vec::new(),
        }
    }

    pub fn poll(&mut self, node: &mut LocalNode<impl Io>, now: u64) -> (usize, Option<WonEpoch>) {
        // While a swap is under way, we promise the old leader nothing more.
        let work = if node.witness.is_swapping() { 0 } else { self.poll_leader(node, now) };
        let paired = node.history.paired == Some(node.config.identity);
        let stalled = node.view.stalled.is_some() && node.view.witness_trouble.is_none();
        node.view.role = if paired && !stalled { Role::Standby } else { Role::CatchingUp };
        node.view.paired = paired;
        let won = if node.rejoin.is_none() { self.try_take_over(node, now) } else { None };
        if let Some(channel) = self.channel.take_if(|_| won.is_some() || node.rejoin.is_some()) {
            channel.close(&mut node.net, now);
        }
        (work, won)
    }

    fn poll_leader(&mut self, node: &mut LocalNode<impl Io>, now: u64) -> usize {
        if self.channel.is_none() && now >= self.connect_at {
            self.connect_at = now + RECONNECT_DELAY;
            self.hello_sent = false;
            self.leader_clock = 0;
            match node.net.connect(node.config.peer, 0, now) {
                Ok(conn) => self.channel = Some(node.channel(conn, true, now)),
                Err(error) => self.disconnect(node, format!("{}: {error}", node.config.peer), now),
            }
        }
        let Some(mut channel) = self.channel.take() else { return 0 };
        match self.exchange(node, &mut channel, now) {
            Ok(work) => {
                self.channel = Some(channel);
                work
            }
            Err(why) => {
                node.net.abort(channel.conn);
                self.disconnect(node, why, now);
                1
            }
        }
    }

    fn disconnect(&mut self, node: &mut LocalNode<impl Io>, why: String, now: u64) {
        if self.leader_clock != 0 {
            // A closed connection needs no silence timeout. Only the lease must run out.
            self.suspect_at = self.suspect_at.min(now);
        }
        // A leader that was sending records has just been lost, so it does not count as answering.
        self.answered_before = std::mem::take(&mut self.answered) && self.leader_clock == 0;
        self.snapshot.clear();
        self.connect_at = now + RECONNECT_DELAY;
        node.view.peer_trouble = Some(why);
        node.view.lag = None;
    }

    fn exchange(
        &mut self,
        node: &mut LocalNode<impl Io>,
        channel: &mut Channel,
        now: u64,
    ) -> Result<usize> {
        let (peer, mut work) = (node.config.peer, 0);
        while node.rejoin.is_none() && work < 16 {
            if !self.feed.has_room(2 * BATCH_MAX) {
                // This node is the slow one. If that lasts, the leader will go on alone.
                channel.heard_at = now;
                self.suspect_at = now + node.config.suspicion;
                break;
            }
            let received = channel.receive(&mut node.net, &node.config.setup.key, now);
            let Some(message) = received.map_err(|why| format!("{peer}: {why}"))? else { break };
            self.handle(node, message, now)?;
            work += 1;
        }
        if channel.is_open() {
            node.send_updates(channel);
            if !std::mem::replace(&mut self.hello_sent, true) {
                node.send_hello(channel);
            }
        }
        let (received, synced) = (node.history.place.position, node.shared.synced.load(Acquire));
        let ack = Ack { sent: self.leader_clock, received, synced };
        if self.leader_clock != 0 && std::mem::replace(&mut self.acked, ack) != ack {
            channel.queue(0, |out| {
                let m = wire::AckEncoder::new(out)?.sent(ack.sent);
                Ok(m.received(ack.received).synced(ack.synced).finish())
            });
        }
        channel.flush(&mut node.net, now);
        // A leader may need a while to find our place in its journal.
        let factor = if channel.is_connected() && self.leader_clock == 0 { 8 } else { 1 };
        if now >= channel.heard_at + factor * node.config.suspicion {
            return Err(format!("{peer} is silent"));
        }
        Ok(work)
    }

    fn handle(&mut self, node: &mut LocalNode<impl Io>, message: Message, now: u64) -> Result<()> {
        self.answered = true;
        if node.handle_update(message) {
            return Ok(());
        }
        self.idle_peer = None;
        match message {
            Message::Records(m) => {
                self.leader_clock = m.sent();
                self.suspect_at = now + node.config.suspicion;
                self.promised_until = self.promised_until.max(now + with_margin(m.lease()));
                node.shared.journal.store(m.journal(), Release);
                node.shared.wanted.store(m.wanted(), Release);
                node.shared.peer_synced.store(m.synced().unwrap_or(0), Release);
                self.append(node, m.bytes().map_err(unreadable)?)?;
                node.view.lag = Some(m.head().saturating_sub(node.history.place.position));
                node.view.peer_trouble = None;
                node.view.stalled = None;
            }
            Message::Snapshot(m) => {
                self.suspect_at = now + node.config.suspicion;
                self.snapshot.extend_from_slice(m.bytes().map_err(unreadable)?);
                if m.last() != 0 {
                    node.rejoin = Some(Rejoin::Snapshot(std::mem::take(&mut self.snapshot)));
                }
            }
            Message::Rewind(m) => {
                let keep = m.position().min(node.history.end_of(m.epoch()).position);
                node.rejoin = Some(Rejoin::Diverged(keep));
            }
            Message::Hello(hello) => {
                self.idle_peer = Some((node.check_hello(hello)?, now));
                return Err("the peer is not leading".into());
            }
            Message::Refuse(m) => return Err(Escaped(m.text().map_err(unreadable)?).to_string()),
            _ => return Err("the peer sent a message out of turn".into()),
        }
        Ok(())
    }

    fn append(&mut self, node: &mut LocalNode<impl Io>, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let record = Record::checked(bytes).map_err(|flaw| format!("from the peer: {flaw}"))?;
            if record.place().position != node.history.place.position + 1
                || !self.feed.push(record.bytes())
            {
                return Err("the peer's records are out of sequence, or too many at once".into());
            }
            node.history.apply(record);
            bytes = &bytes[record.bytes().len()..];
        }
        Ok(())
    }

    /// Reads the witness once the leader is gone, and claims the next epoch if this node may lead.
    fn try_take_over(&mut self, node: &mut LocalNode<impl Io>, now: u64) -> Option<WonEpoch> {
        let (me, history) = (node.config.identity, &node.history);
        let forced = node.shared.force.load(Acquire);
        // A leader that has recorded its stop sends nothing more, lease or no lease.
        let handed_over = history.stopped && history.paired == Some(me) && self.leader_clock != 0;
        let leaderless =
            handed_over || now >= self.promised_until && (now >= self.suspect_at || forced);
        // Once we have claimed, only our own journal can carry on, even after a crash.
        let stored = node.shared.synced.load(Acquire) >= history.place.position;
        if leaderless && !stored {
            node.shared.wanted.store(history.place.position, Release);
        }
        let leaderless = leaderless && stored;
        let next = |seen: u32| Claim { epoch: seen.max(history.place.epoch) + 1, holder: me };
        match node.witness.poll() {
            None if leaderless && now >= self.witness_due_at && !node.witness.is_busy() => {
                node.view.claimed.0 = now;
                node.witness.ask(Question::Read, now);
            }
            // This keeps the connection and the login warm, and shows trouble before it matters.
            None if now >= node.witness.asked_at + POLL_INTERVAL && !node.witness.is_busy() => {
                node.witness.ask(Question::Read, now);
            }
            None => {}
            Some((Question::Swap { to, .. }, Ok(claim))) if claim == to => {
                return Some(WonEpoch { claim, recorded: true });
            }
            Some(_) if !leaderless => {}
            Some((_, Ok(claim))) => match self.check_may_lead(node, claim, now) {
                Err(why) if !forced => {
                    node.view.stalled = Some(why);
                    self.witness_due_at = now + WITNESS_RETRY;
                }
                _ => node.witness.ask(Question::Swap { from: claim, to: next(claim.epoch) }, now),
            },
            Some((_, Err(_))) if forced => {
                return Some(WonEpoch { claim: next(node.witness.highest), recorded: false });
            }
            Some((_, Err(_))) => {
                node.view.stalled = Some(self.advise(
                    "there is no primary, and the witness cannot be reached",
                    "if the peer is surely down, `postern failover --force` makes this node lead",
                ));
                self.witness_due_at = now + WITNESS_RETRY;
            }
        }
        None
    }

    /// Adds `remedy` to `trouble`, unless the peer answers: forcing could then make both trade.
    fn advise(&self, trouble: &str, remedy: &str) -> String {
        let advice = "the peer answers, so read its status";
        format!("{trouble}; {}", if self.answered_before { advice } else { remedy })
    }

    /// This node may lead only if no node can have traded beyond what its journal holds.
    fn check_may_lead(&self, node: &LocalNode<impl Io>, claim: Claim, now: u64) -> Result<()> {
        let (me, history) = (node.config.identity, &node.history);
        let (last, empty) = (history.last(), history.place == Place::default());
        let ours = claim.holder == me && claim.epoch >= last.number;
        let paired = history.paired == Some(me)
            && claim == Claim { epoch: last.number, holder: last.holder };
        let orphaned =
            |peer: PeerHello| empty && peer.place == history.place && peer.identity != claim.holder;
        // If the witness names neither node, the longer journal leads, or else the first name.
        let peer = self.idle_peer.filter(|&(_, at)| now < at + node.config.suspicion);
        let first = match peer {
            Some((peer, _)) if claim.epoch == 0 || orphaned(peer) => {
                (history.place, peer.name) > (peer.place, node.config.name)
            }
            Some(_) => false,
            None => claim.epoch == 0 && (empty || last.holder == me && history.paired.is_none()),
        };
        if ours || paired || first {
            return Ok(());
        }
        let trouble = format!(
            "the witness gives epoch {} to the peer, and this node has not caught up with it",
            claim.epoch
        );
        Err(self.advise(&trouble, "start the peer, or see `postern failover --force`"))
    }
}
