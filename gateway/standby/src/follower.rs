//! A node that is not leading: it copies the leader's journal, and claims when it may.

use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::session::MILLISECOND;
use postern_api::{Escaped, Place};
use postern_hw::net::Transport;
use postern_hw::ring::Producer;
use postern_journal::{Disk, Record};

use crate::channel::Channel;
use crate::leader::{BATCH_MAX, GLANCE, Won};
use crate::pair::{Common, Greeting};
use crate::wire::{self, Message};
use crate::witness::Question;
use crate::{Claim, Config, Rejoin, Role, Witness};

const REDIAL: u64 = 10 * MILLISECOND;
/// The pause before the witness is asked again.
const RECONSULT: u64 = 50 * MILLISECOND;

pub(crate) struct Follower {
    feed: Producer,
    channel: Option<Channel>,
    greeted: bool,
    dial_at: u64,
    /// The leader may be sending until then, on the strength of our last acknowledgement.
    promised_until: u64,
    /// From then on, the leader is presumed dead.
    suspect_at: u64,
    consult_at: u64,
    /// The leader's clock in its last message, and what was last acknowledged.
    echo: u64,
    acked: (u64, u64, u64),
    /// What the peer said when it was last found not to be leading, and when.
    idle_peer: Option<(Greeting, u64)>,
    /// Whether the peer has said anything on this connection, and whether it did on the last.
    answered: (bool, bool),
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
            greeted: false,
            dial_at: now,
            // Our last life may have acknowledged something just before it ended.
            promised_until: now + with_margin(config.lease),
            suspect_at: now + config.suspicion,
            consult_at: now,
            echo: 0,
            acked: (0, 0, 0),
            idle_peer: None,
            answered: (false, false),
            snapshot: Vec::new(),
        }
    }

    pub fn poll<T: Transport, D: Disk, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        now: u64,
    ) -> (usize, Option<Won>) {
        // While a swap is under way, we promise the old leader nothing more.
        let work = if common.witness.is_swapping() { 0 } else { self.listen(common, now) };
        let paired = common.history.paired == Some(common.config.identity);
        common.view.role = if paired { Role::Standby } else { Role::CatchingUp };
        common.view.paired = paired;
        if paired && common.view.stalled.is_some() && common.view.witness_trouble.is_none() {
            common.view.role = Role::CatchingUp;
        }
        let won = if common.rejoin.is_none() { self.contend(common, now) } else { None };
        if let Some(channel) = self.channel.take_if(|_| won.is_some() || common.rejoin.is_some()) {
            channel.close(&mut common.net, now);
        }
        (work, won)
    }

    fn listen<T: Transport, D: Disk, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        now: u64,
    ) -> usize {
        if self.channel.is_none() && now >= self.dial_at {
            self.dial_at = now + REDIAL;
            self.greeted = false;
            self.echo = 0;
            match common.net.connect(common.config.peer, 0, now) {
                Ok(conn) => self.channel = Some(common.channel(conn, true, now)),
                Err(error) => self.lose(common, format!("{}: {error}", common.config.peer), now),
            }
        }
        let Some(mut channel) = self.channel.take() else { return 0 };
        match self.converse(common, &mut channel, now) {
            Ok(work) => {
                self.channel = Some(channel);
                work
            }
            Err(why) => {
                common.net.abort(channel.conn);
                self.lose(common, why, now);
                1
            }
        }
    }

    fn lose<T, D, W>(&mut self, common: &mut Common<T, D, W>, why: String, now: u64) {
        if self.echo != 0 {
            // A connection that ends needs no waiting for: only the lease does.
            self.suspect_at = self.suspect_at.min(now);
        }
        // One that was sending records has just been lost, and so no longer answers.
        self.answered = (false, self.answered.0 && self.echo == 0);
        self.snapshot.clear();
        self.dial_at = now + REDIAL;
        common.view.peer_trouble = Some(why);
        common.view.lag = None;
    }

    fn converse<T: Transport, D: Disk, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        channel: &mut Channel,
        now: u64,
    ) -> Result<usize, String> {
        let (peer, mut work) = (common.config.peer, 0);
        while common.rejoin.is_none() && work < 16 {
            if !self.feed.has_room(2 * BATCH_MAX) {
                // It is we who are slow. The leader will go on alone if this lasts.
                channel.heard_at = now;
                self.suspect_at = now + common.config.suspicion;
                break;
            }
            let received = channel.receive(&mut common.net, &common.config.setup.key, now);
            let Some(message) = received.map_err(|why| format!("{peer}: {why}"))? else { break };
            self.handle(common, message, now)?;
            work += 1;
        }
        if channel.is_open() {
            common.tell(channel);
            if !std::mem::replace(&mut self.greeted, true) {
                common.greet(channel);
            }
        }
        let state = (self.echo, common.history.place.position, common.shared.synced.load(Acquire));
        if self.echo != 0 && std::mem::replace(&mut self.acked, state) != state {
            let (sent, received, synced) = state;
            channel.queue(0, |out| {
                Ok(wire::AckEncoder::new(out)?
                    .sent(sent)
                    .received(received)
                    .synced(synced)
                    .finish())
            });
        }
        channel.flush(&mut common.net, now);
        // A leader may need a while to find our place in its journal.
        let patience =
            common.config.suspicion * if channel.is_connected() && self.echo == 0 { 8 } else { 1 };
        if now >= channel.heard_at + patience {
            return Err(format!("{peer} is silent"));
        }
        Ok(work)
    }

    fn handle<T: Transport, D: Disk, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        message: Message,
        now: u64,
    ) -> Result<(), String> {
        let unreadable = |error: wire::DecodeError| format!("a message from the peer: {error}");
        self.answered.0 = true;
        if common.hear(message) {
            return Ok(());
        }
        self.idle_peer = None;
        match message {
            Message::Records(m) => {
                self.echo = m.sent();
                self.suspect_at = now + common.config.suspicion;
                self.promised_until = self.promised_until.max(now + with_margin(m.lease()));
                common.shared.journal.store(m.journal(), Release);
                common.shared.wanted.store(m.wanted(), Release);
                common.shared.peer_synced.store(m.synced().unwrap_or(0), Release);
                self.take(common, m.bytes().map_err(unreadable)?)?;
                let view = &mut common.view;
                view.lag = Some(m.head().saturating_sub(common.history.place.position));
                view.peer_trouble = None;
                view.stalled = None;
            }
            Message::Snapshot(m) => {
                self.suspect_at = now + common.config.suspicion;
                self.snapshot.extend_from_slice(m.bytes().map_err(unreadable)?);
                if m.last() != 0 {
                    common.rejoin = Some(Rejoin::Snapshot(std::mem::take(&mut self.snapshot)));
                }
            }
            Message::Rewind(m) => {
                let keep = m.position().min(common.history.end_of(m.epoch()).position);
                common.rejoin = Some(Rejoin::Diverged(keep));
            }
            Message::Hello(hello) => {
                self.idle_peer = Some((common.judge(hello)?, now));
                return Err("the peer is not leading".into());
            }
            Message::Refuse(m) => return Err(Escaped(m.text().map_err(unreadable)?).to_string()),
            _ => return Err("the peer sent a message out of turn".into()),
        }
        Ok(())
    }

    fn take<T, D, W>(
        &mut self,
        common: &mut Common<T, D, W>,
        mut bytes: &[u8],
    ) -> Result<(), String> {
        while !bytes.is_empty() {
            let record = Record::checked(bytes).map_err(|flaw| format!("from the peer: {flaw}"))?;
            if record.place().position != common.history.place.position + 1
                || !self.feed.push(record.bytes())
            {
                return Err("the peer's records are out of sequence, or too many at once".into());
            }
            common.history.note(record);
            bytes = &bytes[record.bytes().len()..];
        }
        Ok(())
    }

    /// Reads the witness, and swaps if that shows us entitled.
    fn contend<T: Transport, D: Disk, W: Witness>(
        &mut self,
        common: &mut Common<T, D, W>,
        now: u64,
    ) -> Option<Won> {
        let (me, history) = (common.config.identity, &common.history);
        let forced = common.shared.force.load(Acquire);
        // A leader that has recorded its stop sends nothing more, lease or no lease.
        let handed_over = history.stopped && history.paired == Some(me) && self.echo != 0;
        let leaderless =
            handed_over || now >= self.promised_until && (now >= self.suspect_at || forced);
        // Once we have claimed, only our own journal can carry on, even after a crash.
        let stored = common.shared.synced.load(Acquire) >= history.place.position;
        if leaderless && !stored {
            common.shared.wanted.store(history.place.position, Release);
        }
        let leaderless = leaderless && stored;
        let next = |seen: u32| Claim { epoch: seen.max(history.place.epoch) + 1, holder: me };
        match common.witness.poll() {
            None if leaderless && now >= self.consult_at && !common.witness.is_busy() => {
                common.view.claimed.0 = now;
                common.ask(Question::Read, now);
            }
            // This keeps the connection and the login warm, and shows trouble before it matters.
            None if now >= common.witness.asked_at + GLANCE && !common.witness.is_busy() => {
                common.ask(Question::Read, now);
            }
            None => {}
            Some((Question::Swap { to, .. }, Ok(claim))) if claim == to => {
                return Some(Won { claim, recorded: true });
            }
            Some(_) if !leaderless => {}
            Some((_, Ok(claim))) => match self.entitlement(common, claim, now) {
                Err(why) if !forced => {
                    (common.view.stalled, self.consult_at) = (Some(why), now + RECONSULT)
                }
                _ => common.ask(Question::Swap { from: claim, to: next(claim.epoch) }, now),
            },
            Some((_, Err(_))) if forced => {
                return Some(Won { claim: next(common.witness.highest), recorded: false });
            }
            Some((_, Err(_))) => {
                let why = self.advise(
                    "there is no primary, and the witness cannot be reached",
                    "if the peer is surely down, `postern failover --force` makes this node lead",
                );
                common.view.stalled = Some(why);
                self.consult_at = now + RECONSULT;
            }
        }
        None
    }

    /// A `trouble` with its `remedy`. To force is no remedy while the peer answers: both could trade.
    fn advise(&self, trouble: &str, remedy: &str) -> String {
        let advice = "the peer answers, so read its status";
        format!("{trouble}; {}", if self.answered.1 { advice } else { remedy })
    }

    /// Whether nobody can have traded beyond what our journal accounts for.
    fn entitlement<T, D, W>(
        &self,
        common: &Common<T, D, W>,
        claim: Claim,
        now: u64,
    ) -> Result<(), String> {
        let (me, history) = (common.config.identity, &common.history);
        let (last, empty) = (history.last(), history.place == Place::default());
        let ours = claim.holder == me && claim.epoch >= last.number;
        let paired = history.paired == Some(me)
            && claim == Claim { epoch: last.number, holder: last.holder };
        let orphaned =
            |peer: Greeting| empty && peer.place == history.place && peer.identity != claim.holder;
        // With nothing in the witness to go by, the longer journal leads, or else the first name.
        let peer = self.idle_peer.filter(|&(_, at)| now < at + common.config.suspicion);
        let first = match peer.map(|(peer, _)| peer) {
            Some(peer) if claim.epoch == 0 || orphaned(peer) => {
                (history.place, peer.name) > (peer.place, common.config.name)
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
