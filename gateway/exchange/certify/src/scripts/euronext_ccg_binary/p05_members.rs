//! Cycle P05: a service bureau trades for several members.
//!
//! The guide's titles for units 1 and 2 contradict their descriptions. These follow the descriptions.

use anyhow::{Result, ensure};

use super::needs::{AN_SLE_FOR_EACH_MEMBER, TWO_MEMBERS, member};
use super::orders::{cancel, rest};
use super::p04_markets::{emission, reception};
use super::session::start;
use crate::script::{Case, Run};

const ONE_SLE: &str = "session = [{ members = ['DEMOMEMBER', 'SECOND'] }]";

pub const CASES: &[Case] = &[
    Case::new("P05.1", "Messages for each member", |run| reception(run, member))
        .needing(TWO_MEMBERS)
        .with_simulator(ONE_SLE),
    Case::new("P05.2", "An order for each member", |run| emission(run, member, "OnBehalfOfCompID"))
        .needing(TWO_MEMBERS)
        .with_simulator(ONE_SLE),
    Case::new("P05.3", "Each member's order goes by that member's SLE", routing)
        .needing(AN_SLE_FOR_EACH_MEMBER)
        .with_simulator("session = [{}, { members = ['SECOND'] }]"),
];

fn routing(run: &mut Run) -> Result<()> {
    start(run)?;
    let orders = [rest(run.on_session(0), 1)?, rest(run.on_session(1), 1)?];
    // The cancels come after both orders, so each wire has been read past the other's order.
    for index in [0, 1] {
        cancel(run.on_session(index), orders[index])?;
    }
    run.then("Neither SLE carried anything of the other's order");
    for index in [0, 1] {
        let history = run.on_session(index).history();
        let count = history.len();
        let is_clean = history.iter().all(|m| m.order != Some(orders[1 - index]));
        ensure!(is_clean, "session {} carried the other's order", run.session().name);
        run.note(format!("session {}: {count} messages, none of the other's", run.session().name));
    }
    Ok(())
}
