//! Builds a node's loops, by replaying the journal and what the last run left in its ring.

use std::sync::Arc;

use anyhow::Result;
use postern_engine::{Engine, State};
use postern_hw::memory::Region;
use postern_hw::ring::{self, Consumer, Producer};
use postern_journal::{Disk, Record, Writer, snapshot, survey};
use postern_standby::{History, RoleCommand, SharedState};

use crate::{JournalLoop, LoopConfig, Queues, TradingLoop};

/// A recovered node.
pub struct Loops<D: Disk> {
    /// The trading loop.
    pub trading: TradingLoop,
    /// The journal loop.
    pub journal_loop: JournalLoop<D>,
    /// The state that the loops share.
    pub shared: Arc<SharedState>,
    /// The queues to and from the trading loop.
    pub queues: Arc<Queues>,
    /// For the replication loop: the journal's outline, and where to put the primary's records.
    pub pair: Option<(History, Producer)>,
    /// The position of the snapshot that it was recovered from, or 0.
    pub snapshot: u64,
}

impl<D: Disk> Loops<D> {
    /// Replays `disk` and whatever the last run left in `old_ring`. Only then, when nothing more
    /// is needed from that, is `new_ring` asked for memory.
    pub fn recover(
        plan: &LoopConfig,
        disk: &D,
        old_ring: Option<Region>,
        new_ring: impl FnOnce() -> Result<Region>,
    ) -> Result<Self> {
        let mut state = State::new(plan.engine.max_orders);
        let survey = survey(disk, u64::MAX, &mut state)?;
        survey.bad_snapshots.iter().for_each(|error| tracing::warn!("{error}; using older files"));
        let mut engine = Engine::new(plan.engine.clone(), state);
        engine.check_sessions()?;
        let mut writer = Writer::resume(disk.clone(), plan.sizes, &survey)?;
        if let Some(torn) = &survey.torn {
            tracing::warn!("cut {torn}, and kept it in a .torn file");
        }
        let old_ring =
            old_ring.filter(|old| survey.journal != 0 && ring::tag(old) == Ok(plan.identity));
        let complete = old_ring.map_or(Ok(false), |old| drain(old, &mut engine, &mut writer))?;
        let state = engine.state();
        let (place, snapshot) = (state.place(), survey.snapshot);
        tracing::info!("recovered {} records, {snapshot} of them from a snapshot", place.position);

        let (producer, consumer) = ring_ends(new_ring()?, plan.identity)?;
        let shared = Arc::new(SharedState::new(survey.journal, place.position));
        let queues = Arc::new(Queues::new(plan.clients));
        let (mut pair, mut feed) = (None, None);
        if let Some(region) = plan.feed.clone() {
            let (producer, consumer) = ring_ends(region, 0)?;
            let epochs = state.epochs().to_vec();
            let history =
                History { place, epochs, paired: state.paired(), stopped: state.is_stopped() };
            pair = Some((history, producer));
            feed = Some(consumer);
        } else {
            shared.commands.push(RoleCommand::Lead(place.epoch + 1)).expect("the queue is new");
        }
        let journal_loop = JournalLoop::new(plan, writer, consumer, shared.clone());
        let trading = TradingLoop::new(plan, engine, producer, feed, complete, &shared, &queues);
        Ok(Self { trading, journal_loop, shared, queues, pair, snapshot })
    }
}

fn ring_ends(mut region: Region, tag: u64) -> Result<(Producer, Consumer)> {
    ring::format(&mut region, tag);
    Ok((Producer::attach(region.clone())?, Consumer::attach(region)?))
}

/// Stores what the ring of a killed process still holds, and says whether the journal is then
/// complete. The trading thread writes each position to the ring's heartbeat before it publishes
/// the record, so nothing is missing if the heartbeat is the last position stored.
fn drain<D: Disk>(region: Region, engine: &mut Engine, writer: &mut Writer<D>) -> Result<bool> {
    let Ok(mut ring) = Consumer::attach(region) else { return Ok(false) };
    while let Some(record) =
        ring.peek().ok().flatten().and_then(|bytes| Record::trusted(bytes).ok())
    {
        if record.place().position == writer.written() + 1 {
            writer.append(record)?;
            engine.follow(record)?;
        }
        ring.advance();
    }
    writer.sync()?;
    Ok(ring.beat() == writer.written())
}

/// Stores a snapshot of the journal as it was at `position`, which must have been synced.
///
/// It is rebuilt from the disk rather than copied, so it costs the trading thread nothing.
pub fn take_snapshot(disk: &impl Disk, position: u64, max_orders: usize, wall: u64) -> Result<()> {
    let mut state = State::new(max_orders);
    let survey = survey(disk, position, &mut state)?;
    if survey.snapshot < survey.last {
        snapshot::store(disk, &state.snapshot(survey.journal, wall))?;
    }
    Ok(())
}
