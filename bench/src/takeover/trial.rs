//! One takeover: the fault, the wait, the timestamps and the repair.

use anyhow::{Context, Result, ensure};
use postern_api::session::MILLISECOND;
use postern_hw::clock;
use postern_rig::Rig;

use super::site::{Lan, Site};
use super::strategy::Strategy;

/// What happens to the primary.
#[derive(Clone, Copy)]
pub enum Fault<'a> {
    Kill,
    /// Its frames are dropped, both ways, and its link stays up.
    Partition(&'a Lan),
}

/// One takeover, in nanoseconds.
pub struct Phases {
    /// Until the standby set out to take over, having waited out the lease.
    pub detection: u64,
    pub epoch: u64,
    pub logon: u64,
    pub reconciliation: u64,
    /// From the session's being ready to the acknowledgement.
    pub first_order: u64,
    pub total: u64,
    /// How long the fault took to cause. Detection and the total are overstated by at most this.
    pub injection: u64,
}

pub struct TakeoverTrial<'a> {
    pub site: Site<'a>,
    pub fault: Fault<'a>,
    pub rig: Rig,
    pub strategy: Strategy,
}

impl TakeoverTrial<'_> {
    /// Times a takeover, and restores the pair. `None` if a false suspicion came before the fault.
    pub fn run(&mut self) -> Result<Option<Phases>> {
        self.rig.wait_paired()?;
        self.strategy.trade_for(50 * MILLISECOND)?;
        let primary = self.rig.wait_paired()?;
        // The fault falls anywhere between two orders, and between two heartbeats.
        self.strategy.trade_for(fastrand::u64(5 * MILLISECOND..15 * MILLISECOND))?;
        let (fault, injected) = self.inject(primary)?;
        let accepted = self.strategy.trade_until_accepted().with_context(|| {
            format!("the standby says {}", self.rig.status(1 - primary).unwrap_or_default())
        })?;

        let status =
            self.rig.wait_status(1 - primary, "the takeover", |it| it.get("takeover").is_some())?;
        let at = |key| status["takeover"][key].as_u64().with_context(|| format!("no {key}"));
        let [suspected, won, logged_on, ready] =
            [at("suspected_ns")?, at("won_ns")?, at("logged_on_ns")?, at("ready_ns")?];
        ensure!(won <= accepted, "the order was acknowledged before the standby had taken over");
        match self.fault {
            Fault::Kill => self.site.start_node(&mut self.rig, primary)?,
            Fault::Partition(lan) => lan.network.heal(),
        }
        self.rig.wait_paired()?;
        Ok(suspected.checked_sub(fault).map(|detection| Phases {
            detection,
            epoch: won - suspected,
            logon: logged_on.saturating_sub(won),
            reconciliation: ready - logged_on,
            // A node notes that it is ready a moment after it has begun to trade.
            first_order: accepted.saturating_sub(ready),
            total: accepted - fault,
            injection: injected - fault,
        }))
    }

    /// Causes the fault without a pause in the load, and returns times before and after it.
    fn inject(&mut self, primary: usize) -> Result<(u64, u64)> {
        match self.fault {
            Fault::Kill => {
                let process = self.rig.nodes[primary].as_mut().context("the primary has gone")?;
                Ok(bracket(|| process.kill()))
            }
            Fault::Partition(lan) => std::thread::scope(|scope| {
                let cutting = scope.spawn(|| bracket(|| lan.network.isolate(primary)));
                self.strategy.trade_until(|_| cutting.is_finished())?;
                cutting.join().ok().context("the partition could not be made")
            }),
        }
    }

    /// Checks the promises against the exchange's ledger, and that the `book` is still open.
    pub fn settle(&mut self, book: u64) -> Result<()> {
        self.rig.settle(&mut self.strategy.client, &mut self.strategy.tally)?;
        let open = self.rig.summary()?.open;
        ensure!(open >= book, "of {book} resting orders, only {open} are open");
        Ok(())
    }
}

fn bracket(action: impl FnOnce()) -> (u64, u64) {
    let before = clock::system().mono;
    action();
    (before, clock::system().mono)
}
