//! What may change while a node runs, and how that is put into words for the journal.

use std::collections::BTreeSet;
use std::fmt::Display;

use anyhow::{Result, bail};
use postern_api::Name;
use postern_engine::{ClientRules, Limits};
use sha2::{Digest, Sha256};
use toml::{Table, Value};

use super::Config;

/// The keys that a reload takes, by the table that they are in.
const RELOADED: [(&str, &[&str]); 2] = [
    (
        "client",
        &[
            "sessions",
            "accounts",
            "sets_references",
            "cancel_after_ms",
            "limits",
            "operator_id",
            "location",
            "manual",
        ],
    ),
    ("session", &["orders_per_second", "cancels_per_second"]),
];

impl Config {
    /// This configuration with the limits and instruments that its file has now.
    pub(crate) fn amended(&self) -> Result<Self> {
        let mut new = Self::load(&self.path)?;
        let (ours, theirs) = (self.fixed()?, new.fixed()?);
        if let Some(key) =
            ours.keys().chain(theirs.keys()).find(|&key| ours.get(key) != theirs.get(key))
        {
            bail!("{}: the change to `{key}` needs a restart", self.path.display());
        }
        let mut amended = self.clone();
        for (ours, theirs) in amended.engine.sessions.iter_mut().zip(&mut new.engine.sessions) {
            std::mem::swap(ours.settings.listings_mut(), theirs.settings.listings_mut());
        }
        (amended.engine.instruments, amended.engine.rules) =
            (new.engine.instruments, new.engine.rules);
        Ok(amended)
    }

    /// The file, less all that a reload takes.
    fn fixed(&self) -> Result<Table> {
        let mut file: Table = self.text.parse()?;
        file.retain(|key, _| {
            !["limits", "account", "instrument", "instruments_file"].contains(&key)
        });
        for (name, keys) in RELOADED {
            let tables = file.get_mut(name).and_then(Value::as_array_mut).into_iter().flatten();
            for table in tables.filter_map(Value::as_table_mut) {
                table.retain(|key, _| !keys.contains(&key));
            }
        }
        Ok(file)
    }

    /// Every limit and instrument, with a line for each subject.
    pub(crate) fn statute(&self) -> Statute {
        let (rules, sessions) = (&self.engine.rules, &self.engine.sessions);
        let gateway = Words::on("gateway", &rules.limits)
            .list("restricted", &rules.restricted)
            .maybe("prevent_self_match, max_price_levels", rules.price_levels)
            .maybe("max_reference_age_ms", rules.max_reference_age_ms)
            .with("stale_reference", format_args!("{:?}", rules.stale_reference));
        let names: Vec<_> = sessions.iter().map(|session| session.name).collect();
        let throttles = names.iter().zip(&rules.throttles).filter_map(|(name, throttle)| {
            let words = Words::on(format_args!("session {name}"), &Limits::NONE);
            throttle.map(|it| {
                words.with("orders_per_second", it.orders).with("cancels_per_second", it.cancels)
            })
        });
        let accounts = rules.accounts.iter().map(|it| {
            Words::on(format_args!("account {}", it.name), &it.limits)
                .list("restricted", &it.restricted)
        });
        let instruments = self.engine.instruments.iter().map(|it| {
            let listing = sessions[it.session].settings.listings().get(&it.security_id);
            let words = Words::on(format_args!("instrument {}", it.name), &it.limits)
                .with("max_distance", it.max_distance)
                .maybe("reference_price", it.reference_price)
                .with("multiplier", it.multiplier)
                .with("tick", it.tick)
                .with("session", names[it.session])
                .with("security_id", it.security_id)
                .maybe("market_segment", listing.and_then(|listing| listing.segment));
            self.particulars(it).iter().fold(words, |words, (key, value)| words.with(key, value))
        });
        let operators = rules.operators.iter().filter_map(|&(id, it)| {
            let name = self.clients.iter().find(|client| client.id == id)?.name;
            let words = Words::on(format_args!("operator of client {name}"), &Limits::NONE)
                .maybe("operator_id", Some(it.id).filter(|id| !id.is_empty()))
                .maybe("location", Some(it.location).filter(|location| !location.is_empty()));
            Some(words.maybe("manual", it.manual))
        });
        let clients = rules.clients.iter().map(|it| client(it, &names));
        let all = [gateway]
            .into_iter()
            .chain(throttles)
            .chain(clients)
            .chain(operators)
            .chain(accounts)
            .chain(instruments);
        Statute(
            all.map(|Words(subject, parts)| format!("{subject}: {}", parts.join(", "))).collect(),
        )
    }
}

fn client(it: &ClientRules, sessions: &[Name]) -> Words {
    let barred =
        sessions.iter().enumerate().filter(|(index, _)| it.barred_sessions >> index & 1 != 0);
    let ((repeats, gap), (fills, span)) = (it.max_repeats.unzip(), it.max_executions.unzip());
    Words::on(format_args!("client {}", it.name), &it.limits.unwrap_or_default())
        .with("trades", it.limits.is_some())
        .list("restricted", &it.restricted)
        .list("barred from", &barred.map(|(_, name)| name).collect::<Vec<_>>())
        .list("accounts", &it.accounts)
        .maybe("sets_references", it.sets_references.then_some(true))
        .maybe("max_orders_per_second", it.max_orders_per_second)
        .maybe("max_cancels_per_second", it.max_cancels_per_second)
        .maybe("max_repeats", repeats)
        .maybe("repeat_gap_ms", gap)
        .maybe("max_executions", fills)
        .maybe("execution_window_ms", span)
        .maybe("cancel_after_ms", it.cancel_after_ms)
}

/// The limits that are set, by their keys.
pub(crate) fn stated(limits: &Limits) -> Vec<(&'static str, Value)> {
    let all = |it: &Limits| {
        let count = |count: u64| Value::Integer(count as i64);
        [
            ("max_qty", count(it.max_qty)),
            ("max_value", it.max_value.to_string().into()),
            ("max_open_orders", count(it.max_open_orders)),
            ("max_long", count(it.max_long)),
            ("max_short", count(it.max_short)),
            ("max_gross", count(it.max_gross)),
        ]
    };
    let pairs = all(limits).into_iter().zip(all(&Limits::NONE));
    pairs.filter(|(ours, widest)| ours != widest).map(|(ours, _)| ours).collect()
}

/// A subject, and what is said of it.
struct Words(String, Vec<String>);

impl Words {
    fn on(subject: impl Display, limits: &Limits) -> Self {
        let words = Self(subject.to_string(), Vec::new());
        stated(limits).into_iter().fold(words, |words, (key, value)| match value {
            Value::String(price) => words.with(key, price),
            count => words.with(key, count),
        })
    }

    fn with(mut self, key: &str, value: impl Display) -> Self {
        self.1.push(format!("{key} {value}"));
        self
    }

    fn maybe(self, key: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |words, value| words.with(key, value))
    }

    fn list(self, key: &str, names: &[impl std::fmt::Debug]) -> Self {
        self.maybe(key, (!names.is_empty()).then(|| format!("{names:?}")))
    }
}

/// Limits and instruments, in words.
pub(crate) struct Statute(pub Vec<String>);

impl Statute {
    pub fn digest(&self) -> u64 {
        let digest = Sha256::digest(self.0.join("\n"));
        u64::from_le_bytes(*digest.first_chunk().expect("it has 32 bytes")) | 1
    }

    /// The lines that `new` has lost, and those that it has gained.
    pub fn changes(&self, new: &Self) -> Vec<String> {
        let [old, new] = [self, new].map(|it| it.0.iter().collect::<BTreeSet<_>>());
        let word = |line| if old.contains(line) { "was" } else { "now" };
        old.symmetric_difference(&new).map(|line| format!("{} {line}", word(line))).collect()
    }
}
