//! The kill switch, and the use of limits.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use postern_api::{Cause, Name};
use postern_engine::{Target, Usage};
use serde_json::{Value, json};

use super::office::put;
use super::{Office, Scope};
use crate::config::stated;
use crate::mail::{Effect, Errand, Overview};

/// A command waits for its cancels until they have made no progress for this long.
const STANDSTILL: Duration = Duration::from_secs(3);
const PAGE: usize = 64;

impl Office<'_> {
    /// Throws a switch, and waits for its orders to go.
    pub(super) fn kill(&self, who: &str, scope: &Scope, out: &mut impl Write) -> Result<()> {
        let target = self.target(scope)?;
        if let Scope::Instrument(name) = scope {
            let config = self.registry.current();
            let known = config.engine.instruments.iter().any(|it| it.name == *name);
            ensure!(known, "no instrument is named {name:?}");
        }
        let position = self.act(who, &format!("kill {scope}"), Effect::Halt(target, true))?;
        tracing::warn!("{who} has killed {scope}");
        self.await_safety(position)?;
        let overview = self.await_cancels(|overview| overview.doomed, out)?;
        put(out, &self.switches(&overview))
    }

    /// Waits until no order is `left` to cancel, or their number has stopped falling.
    pub(super) fn await_cancels(
        &self,
        left: impl Fn(&Overview) -> Option<usize>,
        out: &mut impl Write,
    ) -> Result<Overview> {
        let (mut doomed, mut since, mut said) = (None, Instant::now(), Instant::now());
        loop {
            let overview = self.overview()?;
            if std::mem::replace(&mut doomed, left(&overview)) != doomed {
                since = Instant::now();
            }
            if doomed.is_none() || since.elapsed() > STANDSTILL {
                put(out, &"working").and_then(|()| Ok(out.flush()?))?;
                return Ok(overview);
            } else if said.elapsed() > STANDSTILL {
                said = Instant::now();
                put(out, &"working").and_then(|()| Ok(out.flush()?))?;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Resets that one switch, and no other.
    pub(super) fn resume(&self, who: &str, scope: &Scope, out: &mut impl Write) -> Result<()> {
        let effect = Effect::Halt(self.target(scope)?, false);
        let position = self.act(who, &format!("resume {scope}"), effect)?;
        tracing::warn!("{who} has resumed {scope}");
        self.await_safety(position)?;
        put(out, &self.switches(&self.overview()?))
    }

    fn target(&self, scope: &Scope) -> Result<Target> {
        let mut sessions = self.config.engine.sessions.iter();
        Ok(match *scope {
            Scope::All => Target::All,
            Scope::Session(name) => Target::Session(
                sessions
                    .position(|it| it.name == name)
                    .with_context(|| format!("no session is named {name:?}"))?,
            ),
            Scope::Client(name) => Target::Client(
                self.config
                    .client(name)
                    .with_context(|| format!("no client is named {name:?}"))?
                    .id,
            ),
            Scope::Instrument(name) => Target::Instrument(name),
        })
    }

    /// The switches that are on, and how many orders are still to be cancelled.
    pub(super) fn switches(&self, overview: &Overview) -> Value {
        let describe = |&(target, cause): &(Target, Cause)| {
            let (scope, name): (_, Option<Name>) = match target {
                Target::All => ("all", None),
                Target::Session(index) => {
                    ("session", Some(self.config.engine.sessions[index].name))
                }
                Target::Client(id) => {
                    ("client", Some(self.config.clients.iter().find(|it| it.id == id)?.name))
                }
                Target::Instrument(name) => ("instrument", Some(name)),
            };
            Some(json!({ "scope": scope, "name": name, "cause": cause }))
        };
        let mut halts: Vec<_> = overview.halts.iter().filter_map(describe).collect();
        halts.sort_by_cached_key(Value::to_string);
        json!({ "halts": halts, "cancelling": overview.doomed.filter(|_| overview.leading) })
    }

    pub(crate) fn usage(&self, mut each: impl FnMut(Usage) -> Result<()>) -> Result<()> {
        let mut from = 0;
        while let Errand::Usage(_, page) =
            self.run(Errand::Usage(from, Vec::with_capacity(PAGE)))?
            && !page.is_empty()
        {
            from += page.len();
            page.into_iter().try_for_each(&mut each)?;
        }
        Ok(())
    }
}

pub(crate) fn describe(usage: &Usage) -> Value {
    let Usage { label, open_orders, gross, .. } = usage;
    let mut row = json!({ "subject": label, "open_orders": open_orders, "gross": gross });
    if let Some(([long, short], reference)) = usage.instrument {
        row["subject"] = format!("instrument {label}").into();
        (row["long"], row["short"], row["reference_price"]) =
            (long.into(), short.into(), json!(reference));
    }
    stated(&usage.limits).into_iter().for_each(|(key, value)| row[key] = json!(value));
    row
}
