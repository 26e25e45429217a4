//! `postern journal audit-trail`.

use anyhow::{Context, Result, ensure};
use postern_api::Date;
use postern_hw::clock;
use postern_node::audit_trail::{COLUMNS, Row, read_day};
use serde_json::Value;

use crate::Node;
use crate::output::{Output, ascii_json};

#[derive(clap::Args)]
pub struct AuditTrail {
    #[command(flatten)]
    node: Node,
    /// The trading day that began on this date, such as 2026-01-05. By default, the current one
    #[arg(long, value_name = "DATE")]
    day: Option<Date>,
}

impl AuditTrail {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let config = self.node.load()?;
        let today = config.schedule.day(clock::system().wall).0;
        let today = u16::try_from(today).ok().and_then(Date::from_days);
        let day = self.day.or(today).context("the clock is wrong, so name the day with --day")?;
        // A day that the node lacks prints nothing, not even the header.
        let mut header = (!out.json).then(|| COLUMNS.join(","));
        let coverage = read_day(&config, day.days().into(), &mut |row| {
            header.take().map(|header| out.line(header)).transpose()?;
            if out.json { out.line(ascii_json(&object(row))) } else { out.line(row) }
        })?;
        header.map(|header| out.line(header)).transpose()?;
        out.flush()?;
        coverage.notes.iter().for_each(|note| tracing::warn!("{note}"));
        let shortfalls = coverage.shortfalls.join("; ");
        ensure!(shortfalls.is_empty(), "the audit trail of {day} is incomplete: {shortfalls}");
        Ok(())
    }
}

/// The cells that are not empty, by their columns' names.
fn object(row: &Row) -> Value {
    COLUMNS.into_iter().zip(row.cells()).filter(|(_, cell)| !cell.is_empty()).collect()
}
