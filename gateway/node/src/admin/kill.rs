//! The kill switches: turning one on so that it holds on whichever node leads, and resetting it.

use std::sync::atomic::Ordering::Acquire;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use postern_api::Name;
use postern_journal::disk::Directory;
use postern_standby::witness::{Question, Store};
use postern_standby::{Kill, Switch};

use super::{AdminServer, Output, Scope, TIMEOUT};
use crate::home::random;
use crate::queues::{AdminTask, Effect};

/// How many orders the trading thread looks at in one go.
const PAGE: usize = 2048;

const UNCONFIRMED: &str = "the kill has NOT been confirmed by the other node, which may be \
                           trading: run `postern kill` on its host too. This node keeps the kill, \
                           passes it on when it can, and obeys it whenever it leads";

/// How far a kill has got.
enum Reach {
    /// To every disk.
    Everywhere,
    /// To the disk of a leader that has no standby, in this epoch.
    Leader(u32),
}

impl AdminServer<'_> {
    /// Turns a switch on. Fails unless it holds on whichever node leads and its orders are gone.
    pub(super) fn kill(&self, who: &str, scope: &Scope, out: &mut Output) -> Result<()> {
        let (id, switch) = (random()?, self.switch(scope)?);
        let is_known = self.is_configured(scope) || self.count_open(switch)?.0 != 0;
        ensure!(is_known, "no {} is named {:?}", scope.kind(), scope.name());
        self.shared.kills.add(Kill { id, switch, who: who.into(), what: format!("kill {scope}") });
        tracing::warn!("{who} has killed {scope}");
        if let Err(error) = self.save_kills() {
            tracing::error!("{error:#}");
        }
        let reach = self.await_reach(id)?;
        out.say_working()?;
        let confirmed = match reach {
            Reach::Everywhere => Ok(None),
            Reach::Leader(epoch) => self.confirm_with_witness(epoch),
        };
        let left = |_: &_| {
            // A new day moves the orders, so a count of none is checked by counting again.
            let (open, hidden) = self.count_open(switch)?;
            let open = if open == 0 { self.count_open(switch)?.0 } else { open };
            Ok((open != 0 || hidden.is_some()).then_some((open, hidden)))
        };
        let left = self.await_cancels(left, out)?;
        let mut switches = self.switches(&self.overview()?);
        switches["cancelling"] = left.map(|(open, _)| open).into();
        if let Ok(Some(warning)) = &confirmed {
            switches["warning"] = warning.clone().into();
        }
        out.put(&switches)?;
        match (confirmed, left) {
            (Err(error), _) => Err(error),
            (_, Some((0, Some(name)))) => {
                bail!("session {name} has yet to recover, and may have orders that are not known")
            }
            (_, Some((open, _))) => bail!("the switch is on, but {open} orders are still open"),
            (_, None) => Ok(()),
        }
    }

    /// Resets that one switch, and no other.
    pub(super) fn resume(&self, who: &str, scope: &Scope, out: &mut Output) -> Result<()> {
        let switch = self.switch(scope)?;
        let was_kept = self.shared.kills.withdraw(switch);
        let done = self.act(who, &format!("resume {scope}"), Effect::Resume(switch));
        if was_kept {
            self.save_kills()?;
            let told = self.witness().map(|it| it?.write_kills(&self.shared.kills.export()));
            if let Some(Err(why)) = told {
                tracing::warn!("the witness still has the kill, for a node that is forced: {why}");
            }
        }
        let position = done?;
        tracing::warn!("{who} has resumed {scope}");
        self.await_safety(position)?;
        out.put(&self.switches(&self.overview()?))
    }

    /// Takes the kills that the peer left with the witness, before this node is forced to lead.
    pub(super) fn fetch_kills(&self) -> Result<(), String> {
        let stored = self.witness().map_or(Ok(Vec::new()), |witness| witness?.read_kills())?;
        self.shared.kills.import(&stored)
    }

    pub(crate) fn save_kills(&self) -> Result<()> {
        let saved = self.shared.kills.save(&Directory::new(&self.config.data));
        saved.with_context(|| format!("{}/kills cannot be written", self.config.data.display()))
    }

    fn witness(&self) -> Option<Result<Box<dyn Store>, String>> {
        self.config.pair.as_ref().map(|pair| pair.witness.open())
    }

    fn switch(&self, scope: &Scope) -> Result<Switch> {
        let unknown = || anyhow!("no {} is named {:?}", scope.kind(), scope.name());
        Ok(match *scope {
            Scope::All => Switch::All,
            Scope::Session(name) if self.is_configured(scope) => Switch::Session(name),
            Scope::Session(_) => return Err(unknown()),
            Scope::Client(name) => {
                Switch::Client(self.registry.current().client_id(name).ok_or_else(unknown)?)
            }
            Scope::Instrument(name) => Switch::Instrument(name),
            Scope::Account(name) => Switch::Account(name),
        })
    }

    fn is_configured(&self, scope: &Scope) -> bool {
        let config = &self.registry.current().engine;
        match *scope {
            Scope::All | Scope::Client(_) => true,
            Scope::Session(name) => config.sessions.iter().any(|it| it.name == name),
            Scope::Instrument(name) => config.instruments.iter().any(|it| it.name == name),
            Scope::Account(name) => {
                config.rules.accounts.iter().any(|it| it.name == name)
                    || config.own_accounts().contains(&name)
            }
        }
    }

    fn await_reach(&self, id: u64) -> Result<Reach> {
        let (shared, started) = (self.shared, Instant::now());
        while started.elapsed() < TIMEOUT / 2 && !self.closing.load(Acquire) {
            shared.tend_kills();
            let Some(recorded) = shared.kills.progress(id) else { return Ok(Reach::Everywhere) };
            let is_alone = self.config.pair.is_some()
                && self.queues.leading.load(Acquire)
                && shared.standby_synced.load(Acquire) == u64::MAX;
            if is_alone && recorded.is_some_and(|position| position <= shared.safe()) {
                return Ok(Reach::Leader(self.overview()?.place.epoch));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        match self.config.pair {
            Some(_) => bail!(UNCONFIRMED),
            None => bail!("the node keeps the kill, but its journal has not yet taken it to disk"),
        }
    }

    /// Leaves the kills with the witness, and checks that nobody has been forced to lead after
    /// `epoch`. Returns a warning if a node that is forced later would not learn of them.
    fn confirm_with_witness(&self, epoch: u32) -> Result<Option<String>> {
        let Some(Ok(mut witness)) = self.witness() else { bail!(UNCONFIRMED) };
        let written = witness.write_kills(&self.shared.kills.export());
        match witness.answer(Question::Read) {
            Ok(claim) if claim.epoch <= epoch => {}
            Ok(_) => bail!(UNCONFIRMED),
            Err(why) => {
                bail!("the witness cannot say that this node leads ({why}), and {UNCONFIRMED}")
            }
        }
        Ok(written.err().map(|why| {
            format!("neither the standby nor the witness has the kill ({why}): if you force the standby to lead, kill there too")
        }))
    }

    /// How many open orders a switch stops, and a session that may hide more.
    pub(super) fn count_open(&self, switch: Switch) -> Result<(usize, Option<Name>)> {
        let mut sum = (0, None);
        for from in (0..=self.overview()?.orders).step_by(PAGE) {
            if let AdminTask::CountOpen(.., (open, hidden)) =
                self.run(AdminTask::CountOpen(switch, from..from + PAGE, (0, None)))?
            {
                sum = (sum.0 + open, hidden);
            }
        }
        Ok(sum)
    }
}
