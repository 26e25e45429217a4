//! New orders, cancels and replaces, on their way to the market.

use super::rejects::{OTHER_CANCEL, OTHER_ORDER, TOO_LATE, UNKNOWN_SYMBOL};
use super::rejects::{refused_change, refused_order};
use super::request::{Action, Request};
use super::{Checked, Execution, Gateway, Message, Venue, tag};
use crate::acceptor::Context;
use crate::control::Rule;
use crate::market::{Amendment, ClientId, NewOrder, Order, Refusal, Replacement, Terms};
use crate::rejection::{Outcome, Rejection};

impl<V: Venue> Gateway<V> {
    pub(super) fn handle_request(&mut self, cx: &mut Context, m: &Message) -> Checked {
        let request = Request::read::<V>(m, self.venue.read_request(m)?)?;
        if self.reject_if_armed(cx, m)? {
            return Ok(());
        }
        let outcome = match request.action {
            Action::New(terms) => self.enter(cx, &request, terms),
            Action::Cancel(named) | Action::Replace(named, _) => self.change(cx, &request, named),
        };
        if let Err(why) = outcome {
            self.reject_request(cx, &request, &why);
        }
        Ok(())
    }

    /// Enters an order that does not come from the session's member.
    pub fn enter_for_third_party(&mut self, cx: &mut Context, new: NewOrder) -> Result<(), String> {
        if self.is_drop_copy() {
            return Err("a drop copy session has no orders".to_owned());
        } else if u32::try_from(new.terms.qty).is_err() {
            return Err(Refusal::Quantity.to_string());
        }
        let symbol = cx.market.instruments[new.instrument].config.symbol.as_deref();
        let labels = self.venue.third_party_labels(symbol.ok_or("the instrument has no symbol")?);
        let cl_ord_id = format!("DESK-{}", cx.market.ledger().counts().orders + 1);
        let cl_ord_id = ClientId::from(&cl_ord_id).expect("20 digits fit");
        let entry = new.entry(cx.member(), cl_ord_id, 0);
        let id = cx.market.enter(&entry).map_err(|it| it.to_string())?;
        self.orders.open(id, cl_ord_id, labels);
        Ok(())
    }

    fn enter(&mut self, cx: &mut Context, request: &Request, terms: Terms) -> Outcome {
        self.orders.claim(request.id).map_err(refused_order)?;
        let Some(instrument) = cx.market.instruments.by_symbol_alone(request.symbol) else {
            return Err(Rejection::new(UNKNOWN_SYMBOL, Rule::Order, "the symbol is unknown"));
        };
        let new = NewOrder { instrument, side: request.side, terms };
        let entry = new.entry(cx.member(), request.id, 0);
        let priced =
            if terms.supported { check_price(cx, instrument, terms, OTHER_ORDER) } else { Ok(()) };
        let entered = priced.and_then(|()| cx.market.enter(&entry).map_err(refused_order));
        let id = entered.as_ref().map_or_else(|_| cx.market.reject(&entry).id, |&id| id);
        self.orders.open(id, request.id, request.labels.clone());
        entered.map(drop)
    }

    /// Replaces or cancels an order.
    fn change(&mut self, cx: &mut Context, request: &Request, named: ClientId) -> Outcome {
        self.orders.claim(request.id).map_err(refused_change)?;
        let order = self.target(cx, request, named)?;
        let amendment = Amendment { order: order.id, client_id: order.client_id, request: 0 };
        if let Action::Replace(_, terms) = request.action {
            let replacement = replacement(cx, &order, terms)?;
            cx.market.replace(&amendment, replacement).map_err(refused_change)?;
            cx.market.alias(order.id, request.id);
        } else {
            cx.market.cancel(&amendment).map_err(refused_change)?;
        }
        let is_replace = matches!(request.action, Action::Replace(..));
        self.orders.change(order.id, request.id, is_replace);
        if self.faults.pending_first {
            let pending = if is_replace { 'E' } else { '6' };
            self.report(cx, &order, Execution::answer(pending).with_status(pending));
        }
        Ok(())
    }

    /// The resting order that a cancel or replace names, and describes.
    fn target(&self, cx: &Context, request: &Request, named: ClientId) -> Outcome<Order> {
        let id = self.orders.find(&named).ok_or_else(|| refused_change(Refusal::UnknownOrder))?;
        let order = cx.market.ledger()[id];
        let instrument = cx.market.instruments.by_symbol_alone(request.symbol);
        let quoted = request.message.get(tag::ORDER_ID);
        if (instrument, request.side) != (Some(order.instrument), order.side) {
            Err(refused_change(Refusal::Mismatch))
        } else if !order.state.is_live() {
            Err(refused_change(Refusal::TooLate))
        } else if quoted.is_some_and(|quoted| quoted != id.to_string()) {
            Err(Rejection::new(OTHER_CANCEL, Rule::Order, "the OrderID is not the order's"))
        } else if self.orders.tracked(id).cl_ord_id != named {
            Err(Rejection::blameless(OTHER_CANCEL, "the order has since been replaced"))
        } else {
            Ok(order)
        }
    }
}

fn replacement(cx: &Context, order: &Order, terms: Terms) -> Outcome<Replacement> {
    if !terms.can_replace(order) {
        return Err(refused_change(Refusal::Unsupported));
    } else if (1..=order.executed).contains(&terms.qty) {
        return Err(Rejection::blameless(TOO_LATE, "that much has already traded"));
    }
    check_price(cx, order.instrument, terms, OTHER_CANCEL)?;
    Ok(Replacement { qty: terms.qty, price: terms.price, counts_fills: true, requeues: false })
}

fn check_price(cx: &Context, instrument: usize, terms: Terms, code: u16) -> Outcome {
    let prices =
        [terms.attrs.order_type.has_price().then_some(terms.price), terms.attrs.stop_price()];
    let listed = &cx.market.instruments[instrument];
    let sound = prices.into_iter().flatten().all(|price| listed.is_cash_price(price));
    Rule::Order.require(sound, code, "the price is not positive")
}
