//! What a script is made of.

use std::path::Path;

use anyhow::Result;
use postern_rig::{Rig, Setup};
use postern_venues::Protocol;

use crate::configuration;
use crate::cross_check::Normalize;
use crate::exchange::Environment;
pub(crate) use crate::message_log::Message;
pub(crate) use crate::run::Run;
use crate::secrets::Secrets;
use crate::session_info::{SessionFilter, SessionInfo};
use crate::verdict::{Outcome, Step, Verdict};

/// One exchange's certification.
pub struct Script {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it certifies.
    pub title: &'static str,
    /// The protocol of the first session under test.
    pub protocol: Protocol,
    /// Its cases, in the exchange's groups.
    pub(crate) cycles: &'static [&'static [Case]],
    /// The fields that sum a message up on one line.
    pub(crate) key_fields: &'static [&'static str],
    /// Adapts a set-up with the simulator to all of its cases.
    pub(crate) arrange: fn(&mut Setup),
    pub(crate) normalize: Normalize,
}

/// Some of a script's steps.
pub(crate) type Steps = fn(&mut Run) -> Result<()>;

/// A run of steps that passes or fails as a whole. It stands alone, or goes on from the case before
/// it with the same gateway and exchange.
#[derive(Clone, Copy)]
pub struct Case {
    /// The exchange's number for it, or else a short name.
    pub id: &'static str,
    /// What it shows.
    pub title: &'static str,
    /// TOML that is laid over each of the gateway's `[[session]]`s.
    pub settings: &'static str,
    /// TOML that is laid over the simulator's file. Arrays of tables are matched by position.
    pub simulator: &'static str,
    /// The tags, codes and messages that it rests on, and that no source gives.
    pub guesses: &'static [&'static str],
    pub(crate) need: Need,
    pub(crate) changes_password: bool,
    pub(crate) steps: Steps,
    /// Whether it goes on from the case before it.
    follows: bool,
    /// Steps that restore what it leaves failed at the exchange, if no case is played after it.
    pub(crate) restore: Option<Steps>,
}

/// What a case requires of its sessions, and cannot simply set, since the exchange issues the
/// values.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    /// It follows "the configuration has no PROTOCOL session".
    pub what: &'static str,
    /// One for each session that the case takes from an operator's configuration.
    pub sessions: &'static [SessionFilter],
    /// Makes a set-up with the simulator meet it. The case takes every session of that.
    pub arrange: fn(&mut Setup),
}

impl Need {
    pub const ANY_SESSION: Self = Self { what: "", sessions: &[|_, _| true], arrange: |_| {} };
}

impl Case {
    pub(crate) const fn new(id: &'static str, title: &'static str, steps: Steps) -> Self {
        Self {
            id,
            title,
            settings: "",
            simulator: "",
            guesses: &[],
            need: Need::ANY_SESSION,
            changes_password: false,
            steps,
            follows: false,
            restore: None,
        }
    }

    /// A later case of the sequence that this one opens. It has the same settings, need, guesses
    /// and restoring steps.
    pub(crate) const fn sequel(self, id: &'static str, title: &'static str, steps: Steps) -> Self {
        Self { id, title, steps, follows: true, ..self }
    }

    pub(crate) const fn restored_by(self, restore: Steps) -> Self {
        Self { restore: Some(restore), ..self }
    }

    pub(crate) const fn with_settings(self, settings: &'static str) -> Self {
        Self { settings, ..self }
    }

    pub(crate) const fn with_simulator(self, simulator: &'static str) -> Self {
        Self { simulator, ..self }
    }

    pub(crate) const fn guessing(self, guesses: &'static [&'static str]) -> Self {
        Self { guesses, ..self }
    }

    pub(crate) const fn needing(self, need: Need) -> Self {
        Self { need, ..self }
    }

    pub(crate) const fn changing_password(self) -> Self {
        Self { changes_password: true, ..self }
    }

    /// Writes `setup` as this case wants it, and starts its simulator.
    pub fn rig(&self, binary: &Path, setup: Setup) -> Result<Rig> {
        let mut rig = Rig::new(binary, setup)?;
        configuration::amend(&rig.path("sim.toml"), self.simulator)?;
        rig.start_sim().map(|()| rig)
    }
}

impl Script {
    /// Its cases, in order.
    pub fn cases(&self) -> impl Iterator<Item = &'static Case> {
        self.cycles.iter().copied().flatten()
    }

    /// The verdict of a case that has only begun. It passes unless a step fails.
    pub(crate) fn begin(&self, case: &Case) -> Verdict {
        Verdict {
            script: self.name,
            case: case.id,
            result: Outcome::Pass,
            step: None,
            reason: None,
            title: case.title,
            guesses: case.guesses,
            kept: None,
            steps: vec![Step::new("prepare", "Get ready for the first step")],
            key_fields: self.key_fields,
            secrets: Secrets::default(),
        }
    }

    /// The cases that must be played before `case`, in order.
    pub(crate) fn leading_to(&self, case: &Case) -> Vec<&'static Case> {
        let mut earlier: Vec<_> = self.cases().take_while(|it| it.id != case.id).collect();
        let opening = earlier.iter().rposition(|it| !it.follows).filter(|_| case.follows);
        earlier.split_off(opening.unwrap_or(earlier.len()))
    }

    /// A gateway and a simulator that suit `case`.
    pub fn setup(&self, case: &Case) -> Result<Setup> {
        let mut setup = Setup::new(self.protocol, false)?;
        // Small tables and segments, since many gateways start at once.
        setup.node_toml[0] = "max_orders = 1000\n[journal]\nsegment_mb = 1".into();
        (self.arrange)(&mut setup);
        (case.need.arrange)(&mut setup);
        for venue in std::iter::once(&mut setup.venue).chain(&mut setup.others) {
            venue.sim_session_toml.insert_str(0, "transcript = true\n");
        }
        Ok(setup)
    }

    /// The names of the first sessions that `case` can run on, or else what it lacks.
    pub fn sessions_for(&self, case: &Case, target: &Environment) -> Result<Vec<String>, String> {
        let Some(sessions) = self.choose(case, &target.sessions()) else {
            let lack =
                format!("the configuration has no {} session {}", self.protocol, case.need.what);
            return Err(lack.trim().into());
        };
        if case.changes_password && target.new_password.is_none() {
            return Err("it changes the password, and needs --new-password-file".into());
        }
        Ok(sessions)
    }

    /// The names of the first of `sessions` that `case` can run on.
    fn choose(&self, case: &Case, sessions: &[SessionInfo]) -> Option<Vec<String>> {
        let ours = sessions.iter().filter(|it| it.settings.protocol() == self.protocol);
        let (fits, rest) = case.need.sessions.split_first()?;
        let chosen = ours.filter(|first| fits(first, &[])).find_map(|first| {
            rest.iter().try_fold(vec![first], |mut chosen, fits| {
                let mut free =
                    sessions.iter().filter(|it| chosen.iter().all(|c| c.name != it.name));
                let next = free.find(|it| fits(it, &chosen))?;
                chosen.push(next);
                Some(chosen)
            })
        })?;
        Some(chosen.iter().map(|it| it.name.clone()).collect())
    }
}
