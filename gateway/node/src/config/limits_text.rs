//! The limits, instruments and clients as text, for the journal and for the peer.
//!
//! The journal keeps a digest of this text, so it must stay the same byte for byte.

use std::collections::BTreeSet;
use std::fmt::Display;

use postern_api::Name;
use postern_engine::{ClientRules, Limits, StaleReference};
use sha2::{Digest, Sha256};
use toml::Value;

use super::Config;

impl Config {
    /// Every limit and instrument, with a line for each subject.
    pub(crate) fn limits_text(&self) -> LimitsText {
        let (rules, sessions) = (&self.engine.rules, &self.engine.sessions);
        let stale_reference = match rules.stale_reference {
            StaleReference::Refuse => "Refuse",
            StaleReference::UseLast => "UseLast",
            StaleReference::SkipCollar => "SkipCollar",
        };
        let gateway = Entry::on("gateway", &rules.limits)
            .list("restricted", &rules.restricted)
            .maybe("prevent_self_match, max_price_levels", rules.price_levels)
            .maybe("max_reference_age_ms", rules.max_reference_age_ms)
            .with("stale_reference", stale_reference);
        let names: Vec<_> = sessions.iter().map(|session| session.name).collect();
        let throttles = names.iter().zip(&rules.throttles).filter_map(|(name, throttle)| {
            let entry = Entry::on(format_args!("session {name}"), &Limits::NONE);
            throttle.map(|it| {
                entry.with("orders_per_second", it.orders).with("cancels_per_second", it.cancels)
            })
        });
        let accounts = rules.accounts.iter().map(|it| {
            Entry::on(format_args!("account {}", it.name), &it.limits)
                .list("restricted", &it.restricted)
        });
        let instruments = self.engine.instruments.iter().map(|it| {
            let listing = sessions[it.session].settings.listings().get(&it.security_id);
            let entry = Entry::on(format_args!("instrument {}", it.name), &it.limits)
                .with("max_distance", it.max_distance)
                .maybe("max_reference_move", it.max_reference_move)
                .maybe("reference_price", it.reference_price)
                .with("multiplier", it.multiplier)
                .with("tick", it.tick)
                .with("session", names[it.session])
                .with("security_id", it.security_id)
                .maybe("market_segment", listing.and_then(|listing| listing.segment));
            self.particulars(it).iter().fold(entry, |entry, (key, value)| entry.with(key, value))
        });
        let operators = rules.operators.iter().filter_map(|&(id, it)| {
            let name = self.clients.iter().find(|client| client.id == id)?.name;
            let entry = Entry::on(format_args!("operator of client {name}"), &Limits::NONE)
                .maybe("operator_id", Some(it.id).filter(|id| !id.is_empty()))
                .maybe("location", Some(it.location).filter(|location| !location.is_empty()));
            Some(entry.maybe("manual", it.manual))
        });
        let clients = rules.clients.iter().map(|it| client(it, &names));
        let identities = self.clients.iter().map(|it| {
            let copies = sessions.iter().filter(|session| session.subscribers.contains(&it.id));
            Entry::on(format_args!("identity of client {}", it.name), &Limits::NONE)
                .with("id", it.id)
                .maybe("fix_comp_id", it.fix_comp_id)
                .list("drop_copies", copies.map(|session| session.name))
        });
        let parties = [gateway].into_iter().chain(throttles).chain(clients).chain(identities);
        let all = parties.chain(operators).chain(accounts).chain(instruments);
        let line = |Entry(subject, parts)| format!("{subject}: {}", parts.join(", "));
        LimitsText(all.map(line).collect())
    }
}

fn client(it: &ClientRules, sessions: &[Name]) -> Entry {
    let barred =
        sessions.iter().enumerate().filter(|(index, _)| it.barred_sessions >> index & 1 != 0);
    let ((repeats, gap), (fills, span)) = (it.max_repeats.unzip(), it.max_executions.unzip());
    Entry::on(format_args!("client {}", it.name), &it.limits.unwrap_or_default())
        .with("trades", it.limits.is_some())
        .list("restricted", &it.restricted)
        .list("barred from", barred.map(|(_, name)| name))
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

/// One line: a subject, and its settings.
struct Entry(String, Vec<String>);

impl Entry {
    fn on(subject: impl Display, limits: &Limits) -> Self {
        let entry = Self(subject.to_string(), Vec::new());
        stated(limits).into_iter().fold(entry, |entry, (key, value)| match value {
            Value::String(price) => entry.with(key, price),
            count => entry.with(key, count),
        })
    }

    fn with(mut self, key: &str, value: impl Display) -> Self {
        self.1.push(format!("{key} {value}"));
        self
    }

    fn maybe(self, key: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |entry, value| entry.with(key, value))
    }

    fn list(self, key: &str, names: impl IntoIterator<Item: Display>) -> Self {
        let quoted: Vec<_> = names.into_iter().map(|name| format!("\"{name}\"")).collect();
        self.maybe(key, (!quoted.is_empty()).then(|| format!("[{}]", quoted.join(", "))))
    }
}

/// Limits and instruments, as lines of text.
pub(crate) struct LimitsText(pub Vec<String>);

impl LimitsText {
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
