//! Orders, as an operator lists them, cancels them and says how they ended.

use anyhow::{Context, Result, bail, ensure};
use postern_api::session::{ClOrdId, ClientId};
use postern_api::{Cause, Escaped, Name, Order, OrderState, Price, Reason, RequestId};
use postern_engine::Resolution;
use serde::Serialize;

use super::{AdminServer, Output};
use crate::queues::{AdminTask, Effect, Overview};

/// How many orders the trading thread copies at a time.
const PAGE: usize = 64;

/// An order, its client and its reason.
type Listed = (ClientId, Order, Option<Reason>);

#[derive(Serialize)]
pub(super) struct Row<'a> {
    #[serde(flatten)]
    order: &'a Order,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a Reason>,
    client: Option<Name>,
}

impl AdminServer<'_> {
    pub(super) fn orders(&self, mut each: impl FnMut(Listed) -> Result<()>) -> Result<()> {
        let mut from = 0;
        while let AdminTask::Orders(_, page) =
            self.run(AdminTask::Orders(from, Vec::with_capacity(PAGE)))?
            && !page.is_empty()
        {
            from += page.len();
            page.into_iter().try_for_each(&mut each)?;
        }
        Ok(())
    }

    pub(super) fn row<'r>(&self, listed: &'r Listed) -> Row<'r> {
        let (id, order, reason) = listed;
        let client = (*id != 0).then(|| self.registry.current().client_name(*id));
        Row { order, reason: reason.as_ref(), client }
    }

    /// Cancels one order of any client's, and fails unless it is then no longer open.
    pub(super) fn cancel(&self, who: &str, client: Name, id: u64, out: &mut Output) -> Result<()> {
        let cl_ord_id = self.cl_ord_id(client, id)?;
        let is_open = || anyhow::Ok(self.find(cl_ord_id)?.is_some_and(|it| it.1.state.is_live()));
        let was_over = self.find(cl_ord_id)?.is_some() && !is_open()?;
        if !was_over {
            let what = format!("cancel order {id} of client {client}");
            self.act(who, &what, Effect::Cancel(cl_ord_id))?;
        }
        // An order that is still queued is refused within one pass of the cancel scans.
        let waits = |overview: &Overview| match self.find(cl_ord_id)? {
            Some((_, order, _)) => Ok(order.state.is_live().then_some(())),
            None => Ok(overview.cancels_pending.map(drop)),
        };
        let left = self.await_cancels(waits, out)?;
        let found =
            self.find(cl_ord_id)?.with_context(|| format!("client {client} has no order {id}"))?;
        out.put(&self.row(&found))?;
        ensure!(left.is_none(), "it is still open; the gateway goes on cancelling it");
        let was_cancelled = !was_over && found.1.state != OrderState::Filled;
        ensure!(was_cancelled, "{}", Reason::from(Cause::OrderFinished));
        Ok(())
    }

    /// Ends one order whose end is unknown, or else all of them as they are booked.
    pub(super) fn resolve(
        &self,
        who: &str,
        order: Option<(Name, u64)>,
        filled: Option<u64>,
        price: Option<Price>,
        reason: &str,
        out: &mut Output,
    ) -> Result<()> {
        let cl_ord_ids = match order {
            Some((client, id)) => vec![self.cl_ord_id(client, id)?],
            None if filled.is_some() => bail!("a fill belongs to one order"),
            None => self.unresolved()?,
        };
        let mut position = 0;
        for &cl_ord_id in &cl_ord_ids {
            let client = self.registry.current().client_name(cl_ord_id.client());
            let subject = format!("order {} of client {client}", cl_ord_id.id());
            let filled_words =
                filled.map_or("as booked".into(), |qty| format!("with {qty} filled"));
            let what = format!("resolve {subject} {filled_words}: {}", Escaped(reason.as_bytes()));
            let effect = Effect::Resolve(Resolution { order: cl_ord_id, filled, price });
            position = self.act(who, &what, effect).context(subject)?;
            self.find(cl_ord_id)?.map(|found| out.put(&self.row(&found))).transpose()?;
        }
        self.await_safety(position)
    }

    pub(super) fn permit_flattening(&self, who: &str, client: Name) -> Result<()> {
        let what = format!("let the next order of client {client} flatten a position");
        self.act(who, &what, Effect::PermitFlattening(self.cl_ord_id(client, 1)?.client()))
            .map(drop)
    }

    fn unresolved(&self) -> Result<Vec<ClOrdId>> {
        self.require_primary()?;
        let mut cl_ord_ids = Vec::new();
        self.orders(|(client, order, reason)| {
            let is_unanswered = reason.is_some_and(|reason| reason.cause == Cause::Unanswered);
            let is_in_doubt = order.state == OrderState::Unknown || is_unanswered;
            cl_ord_ids.extend(is_in_doubt.then(|| ClOrdId::new(client, order.id)));
            Ok(())
        })?;
        Ok(cl_ord_ids)
    }

    fn cl_ord_id(&self, client: Name, id: u64) -> Result<ClOrdId> {
        let found = self.registry.current().client_id(client);
        let client = found.with_context(|| format!("no client is named {client:?}"))?;
        ensure!(RequestId(id).is_order(), "{id} is not an order's id");
        Ok(ClOrdId::new(client, RequestId(id)))
    }

    fn find(&self, cl_ord_id: ClOrdId) -> Result<Option<Listed>> {
        let listed = |(order, reason)| (cl_ord_id.client(), order, reason);
        match self.run(AdminTask::Order(cl_ord_id, None))? {
            AdminTask::Order(_, found) => Ok(found.map(listed)),
            _ => unreachable!("a task comes back as the same variant"),
        }
    }
}
