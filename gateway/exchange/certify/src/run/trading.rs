//! What the client asks for, and what it is told.

use anyhow::{Context, Result, bail, ensure};
use postern_api::{Action, Cause, Kind, Order, Report, RequestId, Terms};

use super::{Run, current_evidence};
use crate::client::OrderReports;
use crate::message_log::Message;

impl Run<'_> {
    /// A day order for the session's first instrument, so many `ticks` above its reference price.
    pub fn buy(&self, lots: u64, ticks: i64) -> Result<Terms> {
        Ok(self.session().first_instrument()?.buy(lots, ticks))
    }

    /// Has the client send an order, and takes the message that carries it.
    pub fn order(&mut self, terms: Terms) -> Result<(RequestId, Message)> {
        self.request(Action::New(terms))
    }

    /// The same for a cancel, whose own id is returned.
    pub fn cancel(&mut self, order: RequestId) -> Result<(RequestId, Message)> {
        self.request(Action::Cancel(order))
    }

    /// The same for a replace, to the quantity and price of `terms`.
    pub fn replace(&mut self, order: RequestId, terms: Terms) -> Result<(RequestId, Message)> {
        self.request(Action::Replace { order, qty: Some(terms.qty), price: Some(terms.price) })
    }

    /// Waits until the client can send a request.
    pub(super) fn wait_to_trade(&mut self) -> Result<()> {
        self.session_becomes("ready")?;
        self.wait("the client to attach", |run| run.client.is_attached().then_some(()))
    }

    fn request(&mut self, action: Action) -> Result<(RequestId, Message)> {
        self.wait_to_trade()?;
        let (id, order) = self.client.request(action)?;
        let carries = |message: &Message| message.is_sent() && message.order == Some(order);
        self.try_wait("the request to leave", |run| {
            let reports = run.client.orders[&order].reports.iter();
            let mut reasons = reports.filter(|it| it.request == Some(id)).flat_map(|it| &it.reason);
            // The client can hear of the exchange's doing before the journal shows the request.
            if let Some(own) = reasons.find(|it| !matches!(it.cause, Cause::Venue | Cause::NotSent))
            {
                let what = if id == order { "order" } else { "change" };
                bail!("the gateway refused the {what}: {own}");
            }
            Ok(run.unread().iter().any(carries).then_some(()))
        })?;
        Ok((id, self.sent("the request", carries)?))
    }

    /// Takes the client's next report on `order`, which must be of this kind.
    pub fn client_next(&mut self, order: RequestId, kind: Kind) -> Result<Report> {
        let read = self.client.orders[&order].read;
        let next = |run: &Self| run.client.orders[&order].reports.get(read).cloned();
        let report = self.wait(&format!("the client to be told {kind}"), next)?;
        self.read_reports(order, read + 1);
        ensure!(report.kind == kind, "the client was told {}, and not {kind}", report.kind);
        Ok(report)
    }

    /// Waits until the client has at least `count` reports on `order`, and takes all that it has.
    pub fn client_told(&mut self, order: RequestId, count: usize) -> Result<Vec<Report>> {
        let reports = self.wait("the client to be told", |run| {
            Some(&run.client.orders[&order].reports).filter(|it| it.len() >= count).cloned()
        })?;
        self.read_reports(order, reports.len());
        Ok(reports)
    }

    /// Waits until the client knows that `order` has ended, and takes all of its reports.
    pub fn client_told_of_end(&mut self, order: RequestId) -> Result<Vec<Report>> {
        let has_ended = |run: &Self| run.client_has(order).ok().filter(|it| !it.state.is_live());
        self.wait("the client to be told that the order has ended", has_ended)?;
        self.client_told(order, 1)
    }

    /// Fails if the client has a report that the script has not taken. Reports come in order, so
    /// this covers all that happened before the last one that was taken.
    pub fn client_told_no_more(&mut self) -> Result<()> {
        if let Some(it) = self.client.orders.values().find_map(OrderReports::next) {
            bail!("the client was also told {} of order {}", it.kind, it.order.id);
        }
        self.note("the client was told nothing else".into());
        Ok(())
    }

    /// An order as the client last heard of it.
    pub fn client_has(&self, order: RequestId) -> Result<Order> {
        self.client.tally.order(order).copied().context("the client has not heard of the order")
    }

    /// All of the client's orders as it last heard of them, oldest first.
    pub fn client_orders(&self) -> Vec<Order> {
        self.client.orders.keys().filter_map(|&id| self.client.tally.order(id)).copied().collect()
    }

    /// Cancels what rests on the sessions that are logged on, so that it cannot trade in a later
    /// case.
    pub(super) fn cancel_resting(&mut self) -> Result<()> {
        let mut resting = self.client_orders();
        resting.retain(|order| order.state.is_live() && self.select_session_of(order));
        if !resting.is_empty() {
            self.step("clear-up", "Cancel the orders that still rest");
        }
        for order in resting {
            self.select_session_of(&order);
            let (request, _) = self.cancel(order.id)?;
            self.wait("an answer", |run| run.client.tally.is_answered(request).then_some(()))?;
            ensure!(!self.client_has(order.id)?.state.is_live(), "order {} still rests", order.id);
        }
        Ok(())
    }

    /// Selects the session of `order`, and says whether that session takes requests.
    fn select_session_of(&mut self, order: &Order) -> bool {
        let mut sessions = self.gateways[0].sessions.iter();
        let session = sessions.position(|it| it.instrument(order.terms.instrument).is_some());
        let status = session.and_then(|session| self.on_gateway(0).on_session(session).status());
        status.is_some_and(|it| it["state"] == "ready")
    }

    pub(super) fn read_all_reports(&mut self) {
        for order in self.client.orders.keys().copied().collect::<Vec<_>>() {
            self.read_reports(order, self.client.orders[&order].reports.len());
        }
    }

    fn read_reports(&mut self, order: RequestId, up_to: usize) {
        let received = self.client.orders.entry(order).or_default();
        current_evidence(self.verdicts).extend(received.read_up_to(up_to));
    }
}
