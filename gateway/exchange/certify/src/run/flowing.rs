//! A sustained flow of orders, which goes on while the script waits for other things.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use postern_api::{Cause, Kind, Report, RequestId, Terms};

use super::Run;
use crate::client::OrderFlow;

const SIMULATED_INTERVAL: Duration = Duration::from_millis(20);
/// An exchange's staff may take minutes, during which the orders go on.
const REAL_INTERVAL: Duration = Duration::from_millis(100);

/// The causes for which the gateway may refuse an order because of a failover.
const FAILOVER_CAUSES: [Cause; 3] = [Cause::NotSent, Cause::SessionNotReady, Cause::Stale];

type OrderFilter = fn(&Run, RequestId) -> bool;

impl Run<'_> {
    /// Has the client send orders on these terms, without waiting for answers or for the session.
    pub fn start_flow(&mut self, terms: Terms) -> Result<()> {
        self.wait_to_trade()?;
        let interval = if self.is_simulated() { SIMULATED_INTERVAL } else { REAL_INTERVAL };
        let due = Instant::now();
        self.client.flow = Some(OrderFlow { terms, interval, due, orders: Vec::new() });
        self.note(format!("the client sends an order every {interval:?}"));
        Ok(())
    }

    /// Waits until `count` orders that are yet to be made have been accepted.
    pub fn flow_is_accepted(&mut self, count: usize) -> Result<()> {
        self.flow_goes_on("be accepted", count, |run, order| {
            run.reports_on(order).iter().any(|it| it.kind == Kind::Accepted)
        })
    }

    /// The same, until they have left the gateway.
    pub fn flow_is_sent(&mut self, count: usize) -> Result<()> {
        self.flow_goes_on("leave", count, |run, order| {
            run.unread().iter().any(|m| m.is_sent() && m.order == Some(order))
        })
    }

    /// The same, until they have had any answer.
    pub fn flow_is_answered(&mut self, count: usize) -> Result<()> {
        self.flow_goes_on("be answered", count, |run, order| !run.reports_on(order).is_empty())
    }

    /// Ends the flow, and returns its orders once none of them is live.
    pub fn stop_flow(&mut self) -> Result<Vec<RequestId>> {
        let orders = self.client.flow.take().context("no orders are flowing")?.orders;
        let has_ended =
            |run: &Self, order| run.client_has(order).is_ok_and(|it| !it.state.is_live());
        self.wait("every order to end", |run| {
            orders.iter().all(|&order| has_ended(run, order)).then_some(())
        })?;
        self.check_refusals(&orders)?;
        Ok(orders)
    }

    fn flow_goes_on(&mut self, what: &str, count: usize, counts: OrderFilter) -> Result<()> {
        let earlier = self.flowed().len();
        self.try_wait(&format!("{count} more orders to {what}"), |run| {
            run.check_refusals(run.flowed())?;
            let later = run.flowed()[earlier..].iter().filter(|&&order| counts(run, order));
            Ok((later.count() >= count).then_some(()))
        })
    }

    fn check_refusals(&self, orders: &[RequestId]) -> Result<()> {
        let reports = orders.iter().flat_map(|&order| self.reports_on(order));
        let mut reasons = reports.filter(|it| it.kind == Kind::Rejected).flat_map(|it| &it.reason);
        if let Some(reason) = reasons.find(|it| !FAILOVER_CAUSES.contains(&it.cause)) {
            bail!("an order of the flow was refused, and not for the failover: {reason}");
        }
        Ok(())
    }

    fn flowed(&self) -> &[RequestId] {
        self.client.flow.as_ref().map_or(&[], |flow| &flow.orders)
    }

    fn reports_on(&self, order: RequestId) -> &[Report] {
        &self.client.orders[&order].reports
    }
}
