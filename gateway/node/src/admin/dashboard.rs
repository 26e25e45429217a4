//! The data that the live page shows.

use anyhow::Result;
use serde_json::{Value, json};

use super::{AdminServer, controls, status};
use crate::queues::AdminTask;

/// Each part is in the JSON of the command that gives all of it.
pub(crate) struct Dashboard {
    pub status: Value,
    /// The newest first.
    pub orders: Vec<Value>,
    pub positions: Vec<Value>,
    pub limits: Vec<Value>,
}

impl AdminServer<'_> {
    /// With at most `rows` of each part.
    pub(crate) fn dashboard(&self, rows: usize) -> Result<Dashboard> {
        let overview = self.overview()?;
        let from = overview.orders.saturating_sub(rows);
        let (
            AdminTask::Orders(_, orders),
            AdminTask::Positions(mut positions, _),
            AdminTask::Usage(_, limits),
        ) = (
            self.run(AdminTask::Orders(from, Vec::with_capacity(rows)))?,
            self.run(AdminTask::Positions(Vec::with_capacity(rows), false))?,
            self.run(AdminTask::Usage(0, Vec::with_capacity(rows)))?,
        )
        else {
            unreachable!("a task comes back as the same variant")
        };
        positions.sort_unstable();
        let position = |(name, net)| controls::position(name, net);
        Ok(Dashboard {
            status: status::describe(self, &overview),
            orders: orders.iter().rev().map(|order| json!(self.row(order))).collect(),
            positions: positions.into_iter().map(position).collect(),
            limits: limits.iter().map(controls::describe).collect(),
        })
    }
}
