//! The drop copies that the client is offered. An order goes by the exchange's id here, since it
//! may have been entered elsewhere.

use anyhow::{Result, bail, ensure};
use postern_api::{Kind, Report};

use super::{Run, current_evidence};
use crate::client::OrderReports;

impl Run<'_> {
    /// Takes the client's next copy about an order, which must be of this kind.
    pub fn copy_next(&mut self, venue_id: u64, kind: Kind) -> Result<Report> {
        let next = |run: &Self| run.client.copies.get(&venue_id)?.next().cloned();
        let copy = self.wait(&format!("the client to be offered a copy of {kind}"), next)?;
        let received = self.client.copies.entry(venue_id).or_default();
        current_evidence(self.verdicts).extend(received.read_up_to(received.read + 1));
        ensure!(copy.kind == kind, "the client was offered {}, and not {kind}", copy.kind);
        Ok(copy)
    }

    /// Fails if there is a further copy about an order whose first has been taken. The others are
    /// from before the run. Copies come in order, so this covers all before the last one taken.
    pub fn offered_no_more(&mut self) -> Result<()> {
        let followed = || self.client.copies.values().filter(|received| received.read != 0);
        if let Some(it) = followed().find_map(OrderReports::next) {
            bail!("the client was also offered {} of order {}", it.kind, it.order.venue_id);
        }
        let count: usize = followed().map(|received| received.read).sum();
        self.note(format!("the client was offered these {count} copies once each, and no others"));
        Ok(())
    }
}
