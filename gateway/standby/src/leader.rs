//! The leader's role: it streams its journal to the follower, and holds the lease.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::Place;
use postern_api::session::MILLISECOND;
use postern_hw::net::Transport;
use postern_journal::{Disk, Error, FileList, Reader, snapshot};

use crate::channel::{Ack, BATCH, Channel, Result};
use crate::node::{Io, LocalNode, PeerHello};
use crate::wire::{self, Message};
use crate::witness::{POLL_INTERVAL, Question, WonEpoch};
use crate::{Claim, Rejoin, Role, RoleCommand};

/// How soon the witness is asked again while this node waits for its answer to trade on.
const WITNESS_RETRY: u64 = 20 * MILLISECOND;

/// A loop or a disk that has not moved for this long is taken to be hung.
const HANG_TIMEOUT: u64 = 2000 * MILLISECOND;

enum Source<D: Disk> {
    /// A snapshot, and how many of its bytes have been sent.
    Snapshot(Vec<u8>, usize),
    Records(Reader<D>),
}

/// The connected follower, and what is being sent to it.
struct Replica<D: Disk> {
    channel: Channel,
    identity: u64,
    source: Source<D>,
    batch: Vec<u8>,
    sent_at: u64,
    wanted: u64,
    ack: Option<Ack>,
}

pub(crate) struct Leader<D: Disk> {
    won: WonEpoch,
    /// What the witness was last seen to hold.
    witnessed: Claim,
    replica: Option<Replica<D>>,
    /// The standby that may take over from this epoch.
    standby: Option<u64>,
    /// When the standby last renewed the lease.
    acked_at: u64,
    /// When the standby was lost, while the witness has yet to let us go on alone.
    standby_lost_at: Option<u64>,
    witness_due_at: u64,
    /// What the follower had synced when its disk was last seen to keep up, and when that was.
    kept_up_to: u64,
    kept_up_at: u64,
}

impl<D: Disk> Leader<D> {
    pub fn new(node: &mut LocalNode<impl Io>, won: WonEpoch, now: u64) -> Self {
        tracing::info!("leading in epoch {}", won.claim.epoch);
        push_command(node, RoleCommand::Lead(won.claim.epoch));
        node.shared.force.store(false, Release);
        node.shared.peer_synced.store(0, Release);
        node.view.role = Role::Primary;
        node.view.paired = false;
        node.view.stalled = None;
        node.view.lag = None;
        node.view.claimed.1 = now;
        Self {
            won,
            witnessed: won.claim,
            replica: None,
            standby: None,
            acked_at: now,
            standby_lost_at: None,
            witness_due_at: now + POLL_INTERVAL,
            kept_up_to: 0,
            kept_up_at: now,
        }
    }

    /// Whether the current epoch is on our disk.
    fn has_begun(&self, node: &LocalNode<impl Io>) -> bool {
        let last = node.history.last();
        last.number == self.won.claim.epoch && node.shared.synced.load(Acquire) >= last.since
    }

    pub fn poll(&mut self, node: &mut LocalNode<impl Io>, now: u64) -> usize {
        node.history.epochs.extend(std::iter::from_fn(|| node.shared.begun.pop()));
        let mut work = 0;
        // If one of our loops hangs, we fall silent and claim nothing, so the standby takes over.
        let is_hung = |pulse: &AtomicU64| now.saturating_sub(pulse.load(Acquire)) >= HANG_TIMEOUT;
        let hung = self.standby.is_some() && node.shared.pulses.iter().any(|pulse| is_hung(pulse));
        if let Some(mut replica) = self.replica.take_if(|_| !hung) {
            match self.serve(node, &mut replica, now) {
                Ok(done) => {
                    work = done;
                    self.replica = Some(replica);
                }
                Err(why) => {
                    node.net.abort(replica.channel.conn);
                    node.view.peer_trouble = Some(why);
                    node.view.lag = None;
                    self.standby_lost_at = self.standby_lost_at.or(self.standby.map(|_| now));
                }
            }
        }
        if self.standby.is_some() && now >= self.acked_at + node.config.suspicion * 2 / 3 {
            self.standby_lost_at.get_or_insert(now);
        }
        self.poll_witness(node, hung, now);
        let fenced =
            self.standby_lost_at.is_some_and(|since| now >= since + node.config.suspicion * 2 / 3);
        node.shared.fenced.store(fenced, Release);
        let why = fenced.then(|| self.why_fenced(node, now));
        if node.view.stalled.as_deref() != why {
            node.view.stalled = why.map(Into::into);
        }
        work
    }

    fn why_fenced(&self, node: &LocalNode<impl Io>, now: u64) -> &'static str {
        let heard_at = self.replica.as_ref().map(|replica| replica.channel.heard_at);
        match heard_at.max(node.peer_connected_at).filter(|at| now < at + node.config.suspicion) {
            Some(_) => "the witness does not answer, and the peer does but is not following",
            None => {
                "neither the standby nor the witness answers; \
                 if the peer is surely down, `postern failover --force` goes on without them"
            }
        }
    }

    /// Accepts a follower, in place of any other.
    pub fn accept_follower(
        &mut self,
        node: &mut LocalNode<impl Io<Disk = D>>,
        mut channel: Channel,
        peer: PeerHello,
        now: u64,
    ) {
        if !self.has_begun(node) || peer.place.epoch > self.won.claim.epoch {
            // Our epoch is not on disk yet, or the peer followed a later leader: ask the witness.
            self.witness_due_at = self.witness_due_at.min(now + WITNESS_RETRY);
            return channel.close(&mut node.net, now);
        }
        let acknowledged = node.shared.standby_synced.load(Acquire);
        if self.standby == Some(peer.identity) && peer.place.position < acknowledged {
            // It has lost acknowledged records, and could take over before it had them again.
            return channel.close(&mut node.net, now);
        }
        let journal = node.shared.journal.load(Acquire);
        if peer.place.position != 0 && peer.journal != journal {
            let advice = "move it away to start that node empty";
            let text = format!("node {} has another journal; {advice}", peer.name);
            return node.refuse(channel, text, now);
        }
        node.history.place.position = node.shared.written.load(Acquire);
        let source = match node.history.divergence(peer.place, peer.holder) {
            Some(place) => Ok(Err(place)),
            None => source(&node.disk, peer.place.position),
        };
        match source {
            Ok(Ok(source)) => {
                let (identity, batch) = (peer.identity, Vec::new());
                let replica =
                    Replica { channel, identity, source, batch, sent_at: 0, wanted: 0, ack: None };
                if let Some(old) = self.replica.replace(replica) {
                    node.net.abort(old.channel.conn);
                }
                node.view.peer_trouble = None;
            }
            Ok(Err(Place { epoch, position })) => {
                channel.queue(0, |out| {
                    Ok(wire::RewindEncoder::new(out)?.epoch(epoch).position(position).finish())
                });
                channel.close(&mut node.net, now);
            }
            Err(error) => {
                node.refuse(channel, format!("the primary cannot read its journal: {error}"), now)
            }
        }
    }

    fn serve(
        &mut self,
        node: &mut LocalNode<impl Io>,
        replica: &mut Replica<D>,
        now: u64,
    ) -> Result<usize> {
        let mut work = 0;
        while let Some(message) =
            replica.channel.receive(&mut node.net, &node.config.setup.key, now)?
        {
            if let Message::Ack(m) = message {
                // The lease runs from when we sent, which was before the follower promised.
                let sent = m.sent().min(now);
                replica.ack = Some(Ack { sent, received: m.received(), synced: m.synced() });
                work += 1;
            } else {
                node.handle_update(message);
            }
        }
        node.send_updates(&mut replica.channel);
        let written = node.shared.written.load(Acquire);
        if let Some(Ack { received, synced, .. }) = replica.ack {
            node.view.lag = Some(written.saturating_sub(received));
            if synced != self.kept_up_to || synced >= written {
                self.kept_up_to = synced;
                self.kept_up_at = now;
            }
        }
        // A standby whose disk hangs still answers, but would hold up all that waits to be safe.
        if let Some(ack) = replica.ack.filter(|_| work != 0 && now < self.kept_up_at + HANG_TIMEOUT)
        {
            let near = ack.synced + u64::from(node.config.window / 4) >= written;
            let pairing =
                near && self.standby.is_none() && self.won.recorded && self.has_begun(node);
            if pairing || self.standby == Some(replica.identity) {
                self.acked_at = now;
                self.standby_lost_at = None;
                set_standby(node, ack.sent + node.config.lease, ack.received, ack.synced);
            }
            if pairing {
                tracing::info!("the standby has caught up");
                self.standby = Some(replica.identity);
                node.view.paired = true;
                push_command(node, RoleCommand::Pair(replica.identity));
            }
        }
        if now >= replica.channel.heard_at + 32 * node.config.suspicion {
            return Err("the standby is silent".into());
        }
        if replica.channel.backlog() < BATCH {
            work += replica.queue_next(node, written, now).map_err(|error| error.to_string())?;
        }
        Ok(work + usize::from(replica.channel.flush(&mut node.net, now) >= BATCH))
    }

    /// Records our epoch with the witness, or learns from it that the peer has taken over.
    fn poll_witness(&mut self, node: &mut LocalNode<impl Io>, hung: bool, now: u64) {
        let (me, ours) = (node.config.identity, self.won.claim);
        let forced = node.shared.force.load(Acquire);
        let going_alone =
            self.standby_lost_at.is_some() && !hung && !node.shared.stopped.load(Acquire);
        let next = Claim { epoch: ours.epoch.max(self.witnessed.epoch) + 1, holder: me };
        let next_poll = now + if going_alone { WITNESS_RETRY } else { POLL_INTERVAL };
        match node.witness.poll() {
            Some((_, Ok(claim))) if claim.holder != me && claim.epoch >= ours.epoch => {
                tracing::warn!("deposed: the witness gives epoch {} to the peer", claim.epoch);
                node.shared.lease_until.store(0, Release);
                node.rejoin = Some(Rejoin::Deposed);
                return;
            }
            // Our swap, whether or not we saw it succeed at the time.
            Some((_, Ok(claim))) if claim.epoch > ours.epoch => {
                self.witnessed = claim;
                return self.go_alone(node, WonEpoch { claim, recorded: true });
            }
            Some((_, Ok(claim))) => {
                self.witnessed = claim;
                self.won.recorded = claim == ours;
            }
            Some((_, Err(_))) if going_alone && forced => {
                return self.go_alone(node, WonEpoch { claim: next, recorded: false });
            }
            Some((_, Err(_))) => self.witness_due_at = self.witness_due_at.min(next_poll),
            None => {}
        }
        let first_try = self.standby_lost_at.is_some_and(|since| node.witness.asked_at < since);
        if node.witness.is_busy() || now < self.witness_due_at && !(going_alone && first_try) {
            return;
        }
        self.witness_due_at = next_poll;
        let question = if going_alone {
            Question::Swap { from: self.witnessed, to: next }
        } else if !self.won.recorded && self.witnessed != ours {
            Question::Swap { from: self.witnessed, to: ours }
        } else {
            Question::Read
        };
        node.witness.ask(question, now);
    }

    fn go_alone(&mut self, node: &mut LocalNode<impl Io>, won: WonEpoch) {
        tracing::warn!("going on without a standby, in epoch {}", won.claim.epoch);
        self.won = won;
        self.standby = None;
        self.standby_lost_at = None;
        node.view.paired = false;
        push_command(node, RoleCommand::GoAlone(won.claim.epoch));
        set_standby(node, u64::MAX, u64::MAX, u64::MAX);
        node.shared.force.store(false, Release);
    }
}

fn push_command(node: &LocalNode<impl Io>, command: RoleCommand) {
    // No command is pushed until the trading thread has begun the last one's epoch.
    node.shared.commands.push(command).expect("there is room for an epoch's commands");
}

fn set_standby(node: &LocalNode<impl Io>, lease_until: u64, received: u64, synced: u64) {
    node.shared.standby_received.store(received, Release);
    node.shared.standby_synced.store(synced, Release);
    node.shared.peer_synced.store(if synced == u64::MAX { 0 } else { synced }, Release);
    node.shared.lease_until.store(lease_until, Release);
}

/// What to send a follower that has our records up to `position`, or the place that it must go
/// back to first.
fn source<D: Disk>(disk: &D, position: u64) -> Result<Result<Source<D>, Place>, Error> {
    match Reader::at(disk, position + 1) {
        Err(Error::Missing(_)) if position == 0 => {
            // The oldest that will do, since clients' cursors may lie before a newer one.
            let FileList { segments, snapshots, .. } = FileList::of(disk)?;
            let usable = |&last: &u64| segments.first().is_some_and(|&first| first <= last + 1);
            let oldest = snapshots.into_iter().find(usable).ok_or(Error::Missing(1))?;
            Ok(Ok(Source::Snapshot(snapshot::fetch(disk, oldest)?, 0)))
        }
        Err(Error::Missing(_)) => Ok(Err(Place::default())),
        reader => Ok(Ok(Source::Records(reader?))),
    }
}

impl<D: Disk> Replica<D> {
    /// Queues the next message, if one is due, and returns how many records or chunks it has.
    fn queue_next(
        &mut self,
        node: &LocalNode<impl Io>,
        written: u64,
        now: u64,
    ) -> Result<usize, Error> {
        let reader = match &mut self.source {
            Source::Records(reader) => reader,
            Source::Snapshot(bytes, sent) => {
                let Some(chunk) = bytes[*sent..].chunks(BATCH).next() else { return Ok(0) };
                *sent += chunk.len();
                self.channel.heard_at = now;
                let last = u8::from(*sent == bytes.len());
                self.channel.queue(chunk.len(), |out| {
                    Ok(wire::SnapshotEncoder::new(out)?.last(last).bytes(chunk)?.finish())
                });
                return Ok(1);
            }
        };
        let first = reader.position();
        self.batch.clear();
        while reader.position() <= written && self.batch.len() < BATCH {
            self.batch.extend_from_slice(reader.expect()?.bytes());
        }
        let (wanted, lease) = (node.shared.wanted.load(Acquire), node.config.lease);
        if !self.batch.is_empty() || wanted != self.wanted || now >= self.sent_at + lease / 8 {
            self.sent_at = now;
            self.wanted = wanted;
            self.channel.queue(self.batch.len(), |out| {
                Ok(wire::RecordsEncoder::new(out)?
                    .journal(node.shared.journal.load(Acquire))
                    .sent(now)
                    .head(written)
                    .wanted(wanted)
                    .lease(lease)
                    .synced(node.shared.synced.load(Acquire))
                    .bytes(&self.batch)?
                    .finish())
            });
        }
        Ok((reader.position() - first) as usize)
    }
}
