//! Status and mass status. A mass status goes out a slice at a time.

use super::codes::business;
use super::report::{Report, Status};
use super::request::Header;
use super::selection::Selection;
use super::{Gateway, Outcome};
use crate::acceptor::Context;
use crate::control::Rule;
use crate::market::OrderId;

const REPORTS_PER_POLL: usize = 100;

pub(super) struct MassStatus {
    header: Header,
    /// The orders that rested when it was asked for. Each is reported as it stands in its turn.
    remaining: std::vec::IntoIter<OrderId>,
}

impl Gateway {
    pub fn mass_status(&mut self, cx: &Context, header: Header, selection: Selection) -> Outcome {
        self.admit_mass_status(selection)?;
        let text = "a mass status is already outstanding";
        Rule::Order.require(self.mass_status.is_none(), business::OTHER, text)?;
        let mut ids = selection.orders(cx);
        if ids.is_empty() {
            // An empty answer is one report, of the unknown order 0.
            ids.push(0);
        }
        self.mass_status = Some(MassStatus { header, remaining: ids.into_iter() });
        Ok(())
    }

    pub fn poll_mass_status(&mut self, cx: &mut Context) -> usize {
        let has_room = |_: &mut _| self.active.is_none_or(|link| cx.has_room(link));
        let Some(mut job) = self.mass_status.take_if(has_room) else { return 0 };
        let total = job.remaining.len();
        for (done, id) in job.remaining.by_ref().take(REPORTS_PER_POLL).enumerate() {
            self.status(cx, job.header, id, done + 1 == total);
        }
        self.mass_status = Some(job).filter(|_| total > REPORTS_PER_POLL);
        total.min(REPORTS_PER_POLL)
    }

    pub fn status(&mut self, cx: &mut Context, header: Header, id: OrderId, last: bool) {
        let order = cx.market.ledger().order(id).filter(|order| order.member == cx.member());
        self.publish(cx, Report::Status(Status { header, id, order: order.copied(), last }));
    }
}
