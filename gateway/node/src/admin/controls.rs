//! The risk controls' state: kill switches, pending cancels, positions and the use of limits.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use postern_api::{Cause, Name};
use postern_engine::{Target, Usage};
use serde_json::{Value, json};

use super::{AdminServer, Output, Scope};
use crate::config::stated;
use crate::queues::{AdminTask, Overview};

/// A command waits for its cancels until they have made no progress for this long.
const STANDSTILL: Duration = Duration::from_secs(3);
const PAGE: usize = 64;
/// Room for the positions in instruments that are not configured, to begin with.
const SPARE: usize = 64;

impl AdminServer<'_> {
    /// Waits until nothing is `left` to cancel, or that has stopped changing. Returns what is left.
    pub(super) fn await_cancels<T: PartialEq + Copy>(
        &self,
        left: impl Fn(&Overview) -> Result<Option<T>>,
        out: &mut Output,
    ) -> Result<Option<T>> {
        let (mut last, mut since, mut said) = (None, Instant::now(), Instant::now());
        loop {
            if std::mem::replace(&mut last, left(&self.overview()?)?) != last {
                since = Instant::now();
            }
            if last.is_none() || since.elapsed() > STANDSTILL {
                return out.say_working().map(|()| last);
            } else if said.elapsed() > STANDSTILL {
                said = Instant::now();
                out.say_working()?;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// The switches that are on, and how many orders are still to be cancelled.
    pub(super) fn switches(&self, overview: &Overview) -> Value {
        let config = self.registry.current();
        let describe = |&(target, cause): &(Target, Cause)| {
            let scope = match target {
                Target::All => Scope::All,
                Target::Session(index) => Scope::Session(config.engine.sessions[index].name),
                Target::Client(id) => Scope::Client(config.client_name(id)),
                Target::Instrument(name) => Scope::Instrument(name),
                Target::Account(name) => Scope::Account(name),
            };
            let name = (scope != Scope::All).then(|| scope.name());
            json!({ "scope": scope.kind(), "name": name, "cause": cause })
        };
        let mut halts: Vec<_> = overview.halts.iter().map(describe).collect();
        halts.sort_by_cached_key(Value::to_string);
        json!({ "halts": halts, "cancelling": overview.cancels_pending.filter(|_| overview.leading) })
    }

    pub(super) fn positions(&self, out: &mut Output) -> Result<()> {
        let instruments = &self.registry.current().engine.instruments;
        let mut room = instruments.len() + SPARE;
        let traded = loop {
            match self.run(AdminTask::Positions(Vec::with_capacity(room), false))? {
                AdminTask::Positions(traded, true) => break traded,
                _ => room *= 2,
            }
        };
        let flat = instruments.iter().map(|instrument| (instrument.name, 0));
        let positions: BTreeMap<_, _> = flat.chain(traded).collect();
        positions.into_iter().try_for_each(|(name, net)| out.put(&position(name, net)))
    }

    pub(super) fn limits(&self, out: &mut Output) -> Result<()> {
        let mut from = 0;
        while let AdminTask::Usage(_, page) =
            self.run(AdminTask::Usage(from, Vec::with_capacity(PAGE)))?
            && !page.is_empty()
        {
            from += page.len();
            page.iter().try_for_each(|usage| out.put(&describe(usage)))?;
        }
        Ok(())
    }
}

pub(super) fn position(instrument: Name, position: i64) -> Value {
    json!({ "instrument": instrument, "position": position })
}

pub(crate) fn describe(usage: &Usage) -> Value {
    let Usage { label, open_orders, gross, .. } = usage;
    let mut row = json!({ "subject": label, "open_orders": open_orders, "gross": gross });
    if let Some(([long, short], reference)) = usage.instrument {
        row["subject"] = format!("instrument {label}").into();
        row["long"] = long.into();
        row["short"] = short.into();
        row["reference_price"] = json!(reference);
    }
    stated(&usage.limits).into_iter().for_each(|(key, value)| row[key] = json!(value));
    row
}
