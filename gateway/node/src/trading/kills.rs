//! The trading thread's part in getting each kill into both journals.

use postern_api::session::Now;
use postern_engine::{Engine, Sink, Target};
use postern_standby::{DueKill, Kills, Switch};

use super::context::Context;

/// What a switch stops, unless it is that of a session which this node lacks.
pub(super) fn target(engine: &Engine, switch: Switch) -> Option<Target> {
    Some(match switch {
        Switch::All => Target::All,
        Switch::Session(name) => {
            Target::Session(engine.config().sessions.iter().position(|it| it.name == name)?)
        }
        Switch::Client(id) => Target::Client(id),
        Switch::Instrument(name) => Target::Instrument(name),
        Switch::Account(name) => Target::Account(name),
    })
}

/// The kills that are due, and that this node's journal does not have yet.
pub(super) struct PendingKills(Vec<DueKill>);

impl PendingKills {
    pub fn new() -> Self {
        Self(Vec::with_capacity(Kills::QUEUE))
    }

    pub fn withdraw(&mut self, switch: Switch) {
        self.0.retain(|due| due.switch != switch);
    }

    /// Carries out the kills if this node leads, and reports those that the journal has.
    pub fn poll(&mut self, context: &mut Context, now: Now) -> usize {
        let (Context { engine, output, shared, leading, .. }, kills) = (context, &mut self.0);
        while kills.len() < kills.capacity()
            && let Some(due) = shared.kills.due.pop()
        {
            kills.push(due);
        }
        let held = kills.len();
        kills.retain(|due| {
            if *leading && !engine.state().is_stopped() && output.has_room() {
                let (who, what) = (due.who.bytes(), due.what.bytes());
                engine.kill(due.id, target(engine, due.switch), who, what, now, output);
            }
            let recorded = (due.id, engine.state().place().position);
            !(engine.state().has_kill(due.id) && shared.kills.recorded.push(recorded).is_ok())
        });
        held - kills.len()
    }
}
