//! `[limits]`, the `[[account]]`s, and what each `[[client]]` may do.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use postern_api::session::ClientId;
use postern_api::{Name, Operator, Price};
use postern_engine::{AccountRules, ClientRules, Limits, Rules, Throttle};
use postern_venues::ilink3::{check_location, check_operator_id};
use toml::Spanned;

use super::file::{self, File, Whole};
use super::invalid::{Result, Setting, require, setting, wrong};

/// How many cells the sums may have, at 64 bytes each.
const CELLS_MAX: usize = 1 << 22;
const INSTRUMENTS_MAX: usize = 1 << 20;
const RATES: RangeInclusive<u32> = 1..=10_000_000;
const SPANS_MS: RangeInclusive<u32> = 1..=60_000;

/// From `max_qty`, `max_open_orders`, `max_long` and `max_short`, then `max_value` and `max_gross`.
pub fn limits(
    [qty, open, long, short]: [Option<u64>; 4],
    value: Option<&Spanned<Price>>,
    gross: Option<Whole>,
) -> Result<Limits> {
    if let Some(value) = value {
        require(value.get_ref().nanos() >= 0, value, "max_value cannot be negative")?;
    }
    let widest = Limits::NONE;
    let within = |stated: Option<u64>, most: u64| stated.unwrap_or(most).min(most);
    Ok(Limits {
        max_qty: within(qty, widest.max_qty),
        max_value: value.map_or(widest.max_value, |value| *value.get_ref()),
        max_open_orders: within(open, widest.max_open_orders),
        max_long: within(long, widest.max_long),
        max_short: within(short, widest.max_short),
        max_gross: within(gross.map(|gross| gross.0), widest.max_gross),
    })
}

/// The limits that any party's table has, and its restricted list.
macro_rules! common {
    ($table:expr, $instruments:expr) => {{
        let it = $table;
        let counts = [it.max_qty, it.max_open_orders, it.max_long, it.max_short];
        let limits = limits(counts, it.max_value.as_ref(), it.max_gross)?;
        (limits, restricted(&it.restricted, $instruments)?)
    }};
}

fn restricted(names: &[Spanned<Name>], instruments: &HashSet<Name>) -> Result<Vec<Name>> {
    let known = |name: &Spanned<Name>| {
        let cause = format_args!("no instrument is named {:?}", name.get_ref());
        require(instruments.contains(name.get_ref()), name, cause).map(|()| *name.get_ref())
    };
    names.iter().map(known).collect()
}

/// A count and the span that it is taken over, which is a second unless stated.
fn per_span(count: Setting<u32>, span: Setting<u32>) -> Result<Option<(u32, u32)>> {
    if let (None, Some(value)) = (count.value, span.value) {
        let cause = format_args!("{} limits nothing without {}", span.key, count.key);
        return Err(wrong(value, cause));
    }
    let span = span.or(1000, SPANS_MS)?;
    Ok(count.optional(RATES)?.map(|count| (count, span)))
}

pub fn rules(file: &File) -> Result<Rules> {
    let instruments: HashSet<_> = file.instrument.iter().map(|it| *it.name.get_ref()).collect();
    let none = file::GatewayLimits::default();
    let gateway = file.limits.as_ref().unwrap_or(&none);
    let (limits, restricted) = common!(gateway, &instruments);
    // A file that says nothing of clients' limits leaves them all to the instruments'.
    let has_rules = |it: &file::Client| {
        it.limits.is_some()
            || it.sessions.is_some()
            || it.sets_references
            || it.cancel_after_ms.is_some()
            || !it.accounts.is_empty()
    };
    let strict =
        file.limits.is_some() || !file.account.is_empty() || file.client.iter().any(has_rules);
    let clients = file.client.iter().filter(|_| strict).map(|it| client(it, file, &instruments));
    let levels = setting!(gateway.max_price_levels).or(128, 1..=4096)?;
    let throttles = file.session.get_ref().iter().map(|it| throttle(it.get_ref()));
    let rules = Rules {
        limits,
        restricted,
        clients: clients.collect::<Result<_, _>>()?,
        operators: operators(&file.client)?,
        accounts: accounts(&file.account, &instruments)?,
        price_levels: gateway.prevent_self_match.then_some(levels),
        max_reference_age_ms: setting!(gateway.max_reference_age_ms).optional(1..=u32::MAX)?,
        stale_reference: gateway.stale_reference,
        throttles: throttles.collect::<Result<_, _>>()?,
    };
    let most = INSTRUMENTS_MAX.min(CELLS_MAX / (1 + rules.clients.len() + rules.accounts.len()));
    let Some(extra) = file.instrument.get(most) else { return Ok(rules) };
    let cause = format!("with these clients and accounts, a node has at most {most} instruments");
    Err(wrong(&extra.name, cause))
}

/// Only CME asks for an operator, so its rules apply.
fn operators(clients: &[file::Client]) -> Result<Vec<(ClientId, Operator)>> {
    let mut operators = Vec::new();
    for client in clients {
        let mut operator = Operator { manual: client.manual, ..Operator::default() };
        if let Some(id) = &client.operator_id {
            check_operator_id(id.get_ref().bytes()).map_err(|cause| wrong(id, cause))?;
            operator.id = *id.get_ref();
        }
        if let Some(location) = &client.location {
            check_location(location.get_ref().bytes()).map_err(|cause| wrong(location, cause))?;
            operator.location = *location.get_ref();
        }
        if operator != Operator::default() {
            operators.push((*client.id.get_ref(), operator));
        }
    }
    Ok(operators)
}

fn throttle(session: &file::Session) -> Result<Option<Throttle>> {
    let orders = setting!(session.orders_per_second).optional(RATES)?;
    let cancels = setting!(session.cancels_per_second).optional(RATES)?;
    let cause = "a throttle needs both orders_per_second and cancels_per_second";
    require(orders.is_some() == cancels.is_some(), &session.name, cause)?;
    // A request must fit the throttle together with the party details before it.
    let on_demand = session.ilink3.as_ref().is_some_and(|it| it.get_ref().are_parties_on_demand());
    let cause = "with party details on demand, orders_per_second must be at least 2";
    require(!on_demand || orders != Some(1), &session.name, cause)?;
    Ok(orders.zip(cancels).map(|(orders, cancels)| Throttle { orders, cancels }))
}

fn accounts(
    tables: &[file::AccountTable],
    instruments: &HashSet<Name>,
) -> Result<Vec<AccountRules>> {
    let mut names = HashSet::new();
    let account = |table: &file::AccountTable| {
        let name = *table.name.get_ref();
        require(names.insert(name), &table.name, "two accounts have this name")?;
        let (limits, restricted) = common!(table, instruments);
        Ok(AccountRules { name, limits, restricted })
    };
    tables.iter().map(account).collect()
}

fn client(it: &file::Client, file: &File, instruments: &HashSet<Name>) -> Result<ClientRules> {
    let mut barred_sessions = if it.sessions.is_some() { u64::MAX } else { 0 };
    for name in it.sessions.iter().flatten() {
        let index =
            file.session.get_ref().iter().position(|session| session.get_ref().name == *name);
        let unknown = || wrong(name, format_args!("no session is named {:?}", name.get_ref()));
        barred_sessions &= !(1 << index.ok_or_else(unknown)?);
    }
    for name in &it.accounts {
        let known = file.account.iter().any(|account| account.name == *name);
        require(known, name, format_args!("no [[account]] is named {:?}", name.get_ref()))?;
    }
    if let Some(delay) = it.cancel_after_ms.as_ref().filter(|_| it.fix_comp_id.is_some()) {
        return Err(wrong(delay, "the FIX acceptor does not cancel on disconnect"));
    }
    let none = file::ClientLimits::default();
    if let Some(table) = &it.limits {
        require(*table.get_ref() != none, table, "this table sets no limit")?;
    }
    let table = it.limits.as_ref().map_or(&none, Spanned::get_ref);
    let (limits, restricted) = common!(table, instruments);
    Ok(ClientRules {
        id: *it.id.get_ref(),
        name: *it.name.get_ref(),
        limits: it.limits.as_ref().map(|_| limits),
        restricted,
        barred_sessions,
        accounts: it.accounts.iter().map(|name| *name.get_ref()).collect(),
        sets_references: it.sets_references,
        max_orders_per_second: setting!(table.max_orders_per_second).optional(RATES)?,
        max_cancels_per_second: setting!(table.max_cancels_per_second).optional(RATES)?,
        max_repeats: per_span(setting!(table.max_repeats), setting!(table.repeat_gap_ms))?,
        max_executions: per_span(
            setting!(table.max_executions),
            setting!(table.execution_window_ms),
        )?,
        cancel_after_ms: setting!(it.cancel_after_ms).optional(0..=3_600_000)?,
    })
}
