//! The trading thread's part in getting each kill into both journals.

use postern_api::session::Now;
use postern_engine::{Engine, Sink, Target};
use postern_standby::Switch;

use super::TradingLoop;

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

impl TradingLoop {
    /// Carries out the kills that are due if it leads, and says which the journal has.
    pub(super) fn take_kills(&mut self, now: Now) -> usize {
        let Self { engine, ports, shared, kills, leading, .. } = self;
        while kills.len() < kills.capacity()
            && let Some(due) = shared.kills.due.pop()
        {
            kills.push(due);
        }
        let held = kills.len();
        kills.retain(|due| {
            if *leading && !engine.state().is_stopped() && ports.has_room() {
                let words = [due.who.bytes(), due.what.bytes()];
                engine.kill(due.id, target(engine, due.switch), words, now, ports);
            }
            let recorded = (due.id, engine.state().place().position);
            !(engine.state().has_kill(due.id) && shared.kills.recorded.push(recorded).is_ok())
        });
        held - kills.len()
    }
}
