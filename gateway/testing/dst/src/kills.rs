//! An operator's kills, and the promise that goes with their acknowledgement: nothing new is sent,
//! and nothing stays open.

use std::sync::atomic::Ordering::Acquire;

use anyhow::{Context, Result, ensure};
use postern_api::session::ClOrdId;
use postern_engine::Target;
use postern_node::Effect;
use postern_sim::{OrderRecord, Query};
use postern_standby::{Kill, Switch};

use crate::World;
use crate::node::Node;
use crate::scenario::named;

/// The operator's last kill, until it is resumed.
#[derive(Debug, Clone, Copy)]
pub struct LastKill {
    id: u64,
    pub target: Target,
    /// The node that was asked, and which of its processes.
    node: usize,
    incarnation: u32,
    /// Once it is acknowledged: the number of each client's first order since.
    since: Option<[u64; 3]>,
}

impl World {
    fn session_name(&self, index: usize) -> &'static str {
        self.scenario.sessions().nth(index).expect("it is a session").name
    }

    fn switch(&self, target: Target) -> Switch {
        match target {
            Target::All => Switch::All,
            Target::Session(index) => Switch::Session(named(self.session_name(index))),
            Target::Client(id) => Switch::Client(id),
            Target::Instrument(name) => Switch::Instrument(name),
            Target::Account(name) => Switch::Account(name),
        }
    }

    /// Asks one node to throw a kill switch, and says whether it was there to ask.
    pub fn ask_to_kill(&mut self, index: usize, target: Target) -> bool {
        let (id, node) = (self.rng.u64(1..), &self.nodes[index]);
        let Some(core) = node.core() else { return false };
        tracing::info!("node {index} is asked to kill {target:?}");
        let (switch, who, what) = (self.switch(target), "operator".into(), "kill".into());
        core.shared.kills.add(Kill { id, switch, who, what });
        self.last_kill =
            Some(LastKill { id, target, node: index, incarnation: node.incarnation, since: None });
        true
    }

    /// Whether the node that was asked has said that the last kill is in force.
    pub fn is_killed(&self) -> bool {
        self.last_kill.is_some_and(|last_kill| last_kill.since.is_some())
    }

    /// Acknowledges the kill on the same conditions as the operator's socket does.
    pub(crate) fn follow_kill(&mut self) {
        let Some(last_kill) = self.last_kill.as_mut().filter(|it| it.since.is_none()) else {
            return;
        };
        let Some(core) = self.nodes[last_kill.node].core_of(last_kill.incarnation) else { return };
        let (shared, trading) = (&core.shared, &core.trading);
        let is_alone = self.nodes.len() == 2
            && trading.is_leading()
            && shared.standby_synced.load(Acquire) == u64::MAX
            && self.witness.borrow().claim.epoch <= trading.engine().state().place().epoch;
        let is_safe = |position: u64| is_alone && position <= shared.safe();
        if shared.kills.progress(last_kill.id).is_none_or(|recorded| recorded.is_some_and(is_safe))
        {
            tracing::info!("the kill is acknowledged");
            let [first, second] = self.strategies.each_ref().map(|it| it.tracker.next_order().0);
            last_kill.since = Some([first, second, self.oms.next_qty()]);
        }
    }

    /// Resets one of the leader's kill switches, and says whether it could.
    pub fn resume(&mut self, target: Target) -> Result<bool> {
        let Some(index) = self.leader() else { return Ok(false) };
        self.check_kill()?;
        self.last_kill.take_if(|last_kill| last_kill.target == target);
        tracing::info!("{target:?} is resumed");
        let (switch, now) = (self.switch(target), self.nodes[index].now(self.now));
        let core = &mut self.nodes[index].process.as_mut().context("the leader is down")?.core;
        core.shared.kills.withdraw(switch);
        Ok(core.trading.operate(Effect::Resume(switch), now))
    }

    fn stops(&self, target: Target, record: &OrderRecord) -> bool {
        match target {
            Target::All => true,
            Target::Session(index) => self.session_name(index) == record.session,
            Target::Client(id) => cl_ord_id_of(record).client() == id,
            Target::Instrument(name) => self.ratio(record, &name.to_string()) != 0,
            Target::Account(name) => record.account == name.to_string(),
        }
    }

    /// The leader has the acknowledged kill, and the exchange no order that was made after it.
    fn check_kill(&mut self) -> Result<()> {
        let Some(LastKill { target, since: Some(since), .. }) = self.last_kill else {
            return Ok(());
        };
        let is_on =
            self.engine().is_none_or(|engine| engine.switches().halts().any(|it| it.0 == target));
        ensure!(is_on, "P7: {target:?} was killed, and the leader does not know");
        let is_later = |record: &OrderRecord| match usize::from(cl_ord_id_of(record).client()) {
            client @ (1 | 2) => cl_ord_id_of(record).id().0 >= since[client - 1],
            _ => record.qty >= since[2],
        };
        let ledger = self.ledger()?;
        let sent = ledger.iter().find(|record| is_later(record) && self.stops(target, record));
        ensure!(sent.is_none(), "P7: {target:?} was killed, and then the exchange got {sent:?}");
        Ok(())
    }

    /// Each kill switch that is on has left the exchange none of its orders. Then resets them.
    pub(crate) fn check_halts(&mut self) -> Result<()> {
        let thrown = |world: &Self| Some(world.engine()?.switches().halts().next()?.0);
        while self.has_pending_kills() || self.is_killed() || thrown(self).is_some() {
            self.rest()?;
            self.check_kill()?;
            let Some(target) = thrown(self) else { break };
            let open = self.exchange(Query::OpenOrders).orders()?;
            let left = open.iter().find(|it| self.stops(target, it) && !self.is_beyond_reach(it));
            ensure!(left.is_none(), "P7: {target:?} is killed, and the exchange has {left:?}");
            self.resume(target)?;
        }
        Ok(())
    }

    /// Whether any node keeps a kill that is not yet on both disks.
    pub(crate) fn has_pending_kills(&self) -> bool {
        self.nodes.iter().filter_map(Node::core).any(|core| !core.shared.kills.list().is_empty())
    }
}

/// The ClOrdID of an order in the exchange's ledger.
pub fn cl_ord_id_of(record: &OrderRecord) -> ClOrdId {
    ClOrdId(record.client_id.parse().unwrap_or(0))
}
