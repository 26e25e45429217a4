//! The node that trades: it streams its journal to the follower, and holds the lease.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::Place;
use postern_api::session::MILLISECOND;
use postern_hw::net::Transport;
use postern_journal::record::MAX_RECORD;
use postern_journal::{Disk, Error, FileList, Reader, snapshot};

use crate::channel::Channel;
use crate::pair::{Common, Greeting};
use crate::wire::{self, Message};
use crate::witness::Question;
use crate::{Claim, Rejoin, Role, RoleCommand, Witness};

/// A message is cut off once it has this many bytes, so none has more than `BATCH_MAX`.
const BATCH: usize = 32 << 10;
pub(crate) const BATCH_MAX: usize = BATCH + MAX_RECORD;
/// How often the witness is looked at when nothing depends on it, and retried when much does.
pub(crate) const GLANCE: u64 = 500 * MILLISECOND;
const RETRY: u64 = 20 * MILLISECOND;

/// A loop or a disk that has not moved for this long is taken to be hung.
const HUNG: u64 = 2000 * MILLISECOND;

/// An epoch to lead in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Won {
    pub claim: Claim,
    /// False if an operator forced it while the witness was away.
    pub recorded: bool,
}

enum Source<D: Disk> {
    /// With how much of it has been sent.
    Snapshot(Vec<u8>, usize),
    Records(Reader<D>),
}

/// The connection to the follower.
struct Stream<D: Disk> {
    channel: Channel,
    identity: u64,
    source: Source<D>,
    batch: Vec<u8>,
    sent_at: u64,
    wanted: u64,
    /// The echoed time, and what it has received and synced.
    ack: Option<(u64, u64, u64)>,
}

pub(crate) struct Leader<D: Disk> {
    won: Won,
    /// What the witness was last seen to hold.
    witnessed: Claim,
    stream: Option<Stream<D>>,
    /// The standby that may take over from this epoch.
    standby: Option<u64>,
    /// When that was last heard from.
    acked_at: u64,
    /// Since when we have been trying to go on without it.
    lonely_since: Option<u64>,
    consult_at: u64,
    /// What the follower had synced when its disk was last seen to keep up, and when that was.
    kept_up: (u64, u64),
}

impl<D: Disk> Leader<D> {
    pub fn new<T, W>(common: &mut Common<T, D, W>, won: Won, now: u64) -> Self {
        tracing::info!("leading in epoch {}", won.claim.epoch);
        order(common, RoleCommand::Lead(won.claim.epoch));
        common.shared.force.store(false, Release);
        common.shared.peer_synced.store(0, Release);
        let view = &mut common.view;
        view.role = Role::Primary;
        view.paired = false;
        view.stalled = None;
        view.lag = None;
        view.claimed.1 = now;
        let (witnessed, consult_at) = (won.claim, now + GLANCE);
        Self {
            won,
            witnessed,
            stream: None,
            standby: None,
            acked_at: now,
            lonely_since: None,
            consult_at,
            kept_up: (0, now),
        }
    }

    /// Whether the current epoch is on our disk.
    fn has_begun<T, W>(&self, common: &Common<T, D, W>) -> bool {
        let last = common.history.last();
        last.number == self.won.claim.epoch && common.shared.synced.load(Acquire) >= last.since
    }

    pub fn poll<T: Transport, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        now: u64,
    ) -> usize {
        common.history.epochs.extend(std::iter::from_fn(|| common.shared.begun.pop()));
        let mut work = 0;
        // With a hung loop of our own, we fall silent and claim nothing, so that the standby can.
        let stood_still = |pulse: &AtomicU64| now.saturating_sub(pulse.load(Acquire)) >= HUNG;
        let hung =
            self.standby.is_some() && common.shared.pulses.iter().any(|pulse| stood_still(pulse));
        if let Some(mut stream) = self.stream.take_if(|_| !hung) {
            match self.serve(common, &mut stream, now) {
                Ok(done) => (work, self.stream) = (done, Some(stream)),
                Err(why) => {
                    common.net.abort(stream.channel.conn);
                    common.view.peer_trouble = Some(why);
                    common.view.lag = None;
                    self.lonely_since = self.lonely_since.or(self.standby.map(|_| now));
                }
            }
        }
        if self.standby.is_some() && now >= self.acked_at + common.config.suspicion * 2 / 3 {
            self.lonely_since.get_or_insert(now);
        }
        self.consult(common, hung, now);
        let fenced =
            self.lonely_since.is_some_and(|since| now >= since + common.config.suspicion * 2 / 3);
        common.shared.fenced.store(fenced, Release);
        let why = fenced.then(|| self.why_fenced(common, now));
        if common.view.stalled.as_deref() != why {
            common.view.stalled = why.map(Into::into);
        }
        work
    }

    fn why_fenced<T, W>(&self, common: &Common<T, D, W>, now: u64) -> &'static str {
        let heard_at = self.stream.as_ref().map(|stream| stream.channel.heard_at);
        match heard_at.max(common.called_at).filter(|at| now < at + common.config.suspicion) {
            Some(_) => "the witness does not answer, and the peer does but is not following",
            None => {
                "neither the standby nor the witness answers; \
                 if the peer is surely down, `postern failover --force` goes on without them"
            }
        }
    }

    /// Takes on a follower, in place of any other.
    pub fn adopt<T: Transport, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        mut channel: Channel,
        peer: Greeting,
        now: u64,
    ) {
        if !self.has_begun(common) || peer.place.epoch > self.won.claim.epoch {
            // Either it is early, or it has followed a later leader, as the witness will tell.
            self.consult_at = self.consult_at.min(now + RETRY);
            return channel.close(&mut common.net, now);
        }
        let vouched = common.shared.standby_synced.load(Acquire);
        if self.standby == Some(peer.identity) && peer.place.position < vouched {
            // It has lost what it acknowledged. Copying this epoch would entitle it too early.
            return channel.close(&mut common.net, now);
        }
        let journal = common.shared.journal.load(Acquire);
        if peer.place.position != 0 && peer.journal != journal {
            let text = format!(
                "node {} has another journal; move it away to start that node empty",
                peer.name
            );
            return common.refuse(channel, text, now);
        }
        common.history.place.position = common.shared.written.load(Acquire);
        let source = match common.history.divergence(peer.place, peer.holder) {
            Some(common) => Ok(Err(common)),
            None => source(&common.disk, peer.place.position),
        };
        match source {
            Ok(Ok(source)) => {
                let (identity, batch) = (peer.identity, Vec::new());
                let stream =
                    Stream { channel, identity, source, batch, sent_at: 0, wanted: 0, ack: None };
                if let Some(old) = self.stream.replace(stream) {
                    common.net.abort(old.channel.conn);
                }
                common.view.peer_trouble = None;
            }
            Ok(Err(Place { epoch, position })) => {
                channel.queue(0, |out| {
                    Ok(wire::RewindEncoder::new(out)?.epoch(epoch).position(position).finish())
                });
                channel.close(&mut common.net, now);
            }
            Err(error) => {
                common.refuse(channel, format!("the primary cannot read its journal: {error}"), now)
            }
        }
    }

    fn serve<T: Transport, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        stream: &mut Stream<D>,
        now: u64,
    ) -> Result<usize, String> {
        let mut work = 0;
        while let Some(message) =
            stream.channel.receive(&mut common.net, &common.config.setup.key, now)?
        {
            if let Message::Ack(m) = message {
                // The lease runs from when we sent, which was before the follower promised.
                stream.ack = Some((m.sent().min(now), m.received(), m.synced()));
                work += 1;
            } else {
                common.hear(message);
            }
        }
        common.tell(&mut stream.channel);
        let written = common.shared.written.load(Acquire);
        if let Some((_, received, _)) = stream.ack {
            common.view.lag = Some(written.saturating_sub(received));
        }
        if let Some((.., synced)) =
            stream.ack.filter(|ack| ack.2 != self.kept_up.0 || ack.2 >= written)
        {
            self.kept_up = (synced, now);
        }
        // A standby whose disk hangs still answers, but would hold up all that waits to be safe.
        if let Some((sent, received, synced)) =
            stream.ack.filter(|_| work != 0 && now < self.kept_up.1 + HUNG)
        {
            let near = synced + u64::from(common.config.window / 4) >= written;
            let pairing =
                near && self.standby.is_none() && self.won.recorded && self.has_begun(common);
            if pairing || self.standby == Some(stream.identity) {
                self.acked_at = now;
                self.lonely_since = None;
                set_standby(common, sent + common.config.lease, received, synced);
            }
            if pairing {
                tracing::info!("the standby has caught up");
                self.standby = Some(stream.identity);
                common.view.paired = true;
                order(common, RoleCommand::Pair(stream.identity));
            }
        }
        if now >= stream.channel.heard_at + 32 * common.config.suspicion {
            return Err("the standby is silent".into());
        }
        if stream.channel.backlog() < BATCH {
            work += stream.produce(common, written, now).map_err(|error| error.to_string())?;
        }
        Ok(work + usize::from(stream.channel.flush(&mut common.net, now) >= BATCH))
    }

    /// Keeps the witness in line with what we are doing, or learns that we are deposed.
    fn consult<T: Transport, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        hung: bool,
        now: u64,
    ) {
        let (me, ours) = (common.config.identity, self.won.claim);
        let forced = common.shared.force.load(Acquire);
        let parting = self.lonely_since.is_some() && !hung && !common.shared.stopped.load(Acquire);
        let next = Claim { epoch: ours.epoch.max(self.witnessed.epoch) + 1, holder: me };
        match common.witness.poll() {
            Some((_, Ok(claim))) if claim.holder != me && claim.epoch >= ours.epoch => {
                tracing::warn!("deposed: the witness gives epoch {} to the peer", claim.epoch);
                common.shared.lease_until.store(0, Release);
                common.rejoin = Some(Rejoin::Deposed);
                return;
            }
            // Our swap, whether or not we saw it succeed at the time.
            Some((_, Ok(claim))) if claim.epoch > ours.epoch => {
                self.witnessed = claim;
                return self.go_alone(common, Won { claim, recorded: true });
            }
            Some((_, Ok(claim))) => (self.witnessed, self.won.recorded) = (claim, claim == ours),
            Some((_, Err(_))) if parting && forced => {
                return self.go_alone(common, Won { claim: next, recorded: false });
            }
            Some((_, Err(_))) => {
                self.consult_at = self.consult_at.min(now + if parting { RETRY } else { GLANCE })
            }
            None => {}
        }
        let first_try = self.lonely_since.is_some_and(|since| common.witness.asked_at < since);
        if common.witness.is_busy() || now < self.consult_at && !(parting && first_try) {
            return;
        }
        self.consult_at = now + if parting { RETRY } else { GLANCE };
        common.ask(
            match () {
                () if parting => Question::Swap { from: self.witnessed, to: next },
                () if !self.won.recorded && self.witnessed != ours => {
                    Question::Swap { from: self.witnessed, to: ours }
                }
                () => Question::Read,
            },
            now,
        );
    }

    fn go_alone<T, W>(&mut self, common: &mut Common<T, D, W>, won: Won) {
        tracing::warn!("going on without a standby, in epoch {}", won.claim.epoch);
        self.won = won;
        self.standby = None;
        self.lonely_since = None;
        common.view.paired = false;
        order(common, RoleCommand::GoAlone(won.claim.epoch));
        set_standby(common, u64::MAX, u64::MAX, u64::MAX);
        common.shared.force.store(false, Release);
    }
}

fn order<T, D, W>(common: &Common<T, D, W>, order: RoleCommand) {
    // No new order is given until the trading thread has begun the epoch of the last.
    common.shared.orders.push(order).expect("there is room for an epoch's orders");
}

fn set_standby<T, D, W>(common: &Common<T, D, W>, lease_until: u64, received: u64, synced: u64) {
    common.shared.standby_received.store(received, Release);
    common.shared.standby_synced.store(synced, Release);
    common.shared.peer_synced.store(if synced == u64::MAX { 0 } else { synced }, Release);
    common.shared.lease_until.store(lease_until, Release);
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

impl<D: Disk> Stream<D> {
    /// Queues the next message, if one is due, and returns how many records or chunks it has.
    fn produce<T, W>(
        &mut self,
        common: &Common<T, D, W>,
        written: u64,
        now: u64,
    ) -> Result<usize, Error> {
        let reader = match &mut self.source {
            Source::Records(reader) => reader,
            Source::Snapshot(bytes, sent) => {
                let Some(chunk) = bytes[*sent..].chunks(BATCH).next() else { return Ok(0) };
                *sent = *sent + chunk.len();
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
        let (wanted, lease) = (common.shared.wanted.load(Acquire), common.config.lease);
        if !self.batch.is_empty() || wanted != self.wanted || now >= self.sent_at + lease / 8 {
            self.sent_at = now;
            self.wanted = wanted;
            self.channel.queue(self.batch.len(), |out| {
                Ok(wire::RecordsEncoder::new(out)?
                    .journal(common.shared.journal.load(Acquire))
                    .sent(now)
                    .head(written)
                    .wanted(wanted)
                    .lease(lease)
                    .synced(common.shared.synced.load(Acquire))
                    .bytes(&self.batch)?
                    .finish())
            });
        }
        Ok((reader.position() - first) as usize)
    }
}
