//! New orders, cancels and replaces, on their way to the market.

use super::rejects::{OTHER_CANCEL, OTHER_ORDER, TOO_LATE, UNKNOWN_SYMBOL};
use super::rejects::{refused_change, refused_order};
use super::request::{Action, Request, Wanted};
use super::{Checked, Execution, Gateway, Message, Venue, tag};
use crate::acceptor::Desk;
use crate::control::Rule;
use crate::market::{Amendment, ClientId, Order, Refusal, Replacement};
use crate::offence::{Offence, Outcome};
use crate::roster::Terms;

impl<V: Venue> Gateway<V> {
    pub(super) fn handle_request(&mut self, desk: &mut Desk, m: &Message) -> Checked {
        let request = Request::read::<V>(m, self.venue.read_request(m)?)?;
        if self.reject_on_cue(desk, m, request.id)? {
            return Ok(());
        }
        let outcome = match request.action {
            Action::New(wanted) => self.enter(desk, &request, wanted),
            Action::Cancel(named) => self.change(desk, &request, named, None),
            Action::Replace(named, wanted) => self.change(desk, &request, named, Some(wanted)),
        };
        if let Err(why) = outcome {
            self.reject_request(desk, &request, &why);
        }
        Ok(())
    }

    /// Enters an order as somebody with another way in would.
    pub(super) fn enter_for_desk(&mut self, desk: &mut Desk, terms: Terms) -> Result<(), String> {
        if self.is_drop_copy() {
            return Err("a drop copy session has no orders".to_owned());
        } else if u32::try_from(terms.qty).is_err() {
            return Err(Refusal::Quantity.to_string());
        }
        let symbol = desk.market.instruments[terms.instrument].config.symbol.as_deref();
        let labels = self.venue.desk_labels(symbol.ok_or("the instrument has no symbol")?);
        let name = format!("DESK-{}", desk.market.ledger().counts().orders + 1);
        let name = ClientId::from(&name).expect("20 digits fit");
        let id = desk.market.enter(&terms.entry(desk, name, 0)).map_err(|it| it.to_string())?;
        self.blotter.open(id, name, labels);
        Ok(())
    }

    fn enter(&mut self, desk: &mut Desk, request: &Request, wanted: Wanted) -> Outcome {
        self.blotter.claim(request.id).map_err(refused_order)?;
        let Some(instrument) = desk.market.instruments.by_symbol_alone(request.symbol) else {
            return Err(Offence::new(UNKNOWN_SYMBOL, Rule::Order, "the symbol is unknown"));
        };
        let Wanted { qty, price, tif, style, supported } = wanted;
        let terms = Terms { instrument, side: request.side, qty, price, tif, style, supported };
        let entry = terms.entry(desk, request.id, 0);
        let entered = match supported {
            true => check_price(desk, instrument, wanted, OTHER_ORDER)
                .and_then(|()| desk.market.enter(&entry).map_err(refused_order)),
            false => Err(refused_order(Refusal::Unsupported)),
        };
        let id = entered.as_ref().map_or_else(|_| desk.market.reject(&entry).id, |&id| id);
        self.blotter.open(id, request.id, request.labels.clone());
        entered.map(drop)
    }

    /// Replaces an order, or without `wanted` cancels it.
    fn change(
        &mut self,
        desk: &mut Desk,
        request: &Request,
        named: ClientId,
        wanted: Option<Wanted>,
    ) -> Outcome {
        self.blotter.claim(request.id).map_err(refused_change)?;
        let order = self.target(desk, request, named)?;
        let amendment = Amendment { order: order.id, client_id: order.client_id, request: 0 };
        if let Some(wanted) = wanted {
            let terms = replacement(desk, &order, wanted)?;
            desk.market.replace(&amendment, terms).map_err(refused_change)?;
            desk.market.alias(order.id, request.id);
        } else {
            desk.market.cancel(&amendment).map_err(refused_change)?;
        }
        self.blotter.change(order.id, request.id, wanted.is_some());
        if self.faults.pending_first {
            let pending = if wanted.is_some() { 'E' } else { '6' };
            self.report(desk, &order, Execution::answer(pending).with_status(pending));
        }
        Ok(())
    }

    /// The resting order that a cancel or replace names, and describes.
    fn target(&self, desk: &Desk, request: &Request, named: ClientId) -> Result<Order, Offence> {
        let id = self.blotter.find(&named).ok_or_else(|| refused_change(Refusal::UnknownOrder))?;
        let order = desk.market.ledger()[id];
        let instrument = desk.market.instruments.by_symbol_alone(request.symbol);
        let quoted = request.message.get(tag::ORDER_ID);
        if (instrument, request.side) != (Some(order.instrument), order.side) {
            Err(refused_change(Refusal::Mismatch))
        } else if !order.state.is_live() {
            Err(refused_change(Refusal::TooLate))
        } else if quoted.is_some_and(|quoted| quoted != id.to_string()) {
            Err(Offence::new(OTHER_CANCEL, Rule::Order, "the OrderID is not the order's"))
        } else if self.blotter.ticket(id).name != named {
            Err(Offence::blameless(OTHER_CANCEL, "the order has since been replaced"))
        } else {
            Ok(order)
        }
    }
}

fn replacement(desk: &Desk, order: &Order, wanted: Wanted) -> Result<Replacement, Offence> {
    if !wanted.supported || (wanted.tif, wanted.style) != (order.tif, order.style) {
        return Err(refused_change(Refusal::Unsupported));
    } else if (1..=order.executed).contains(&wanted.qty) {
        return Err(Offence::blameless(TOO_LATE, "that much has already traded"));
    }
    check_price(desk, order.instrument, wanted, OTHER_CANCEL)?;
    Ok(Replacement { qty: wanted.qty, price: wanted.price, counts_fills: true, requeues: false })
}

fn check_price(desk: &Desk, instrument: usize, wanted: Wanted, code: u16) -> Outcome {
    let prices =
        [wanted.style.order_type.has_price().then_some(wanted.price), wanted.style.stop_price()];
    let listed = &desk.market.instruments[instrument];
    let sound = prices.into_iter().flatten().all(|price| listed.is_cash_price(price));
    sound.then_some(()).ok_or_else(|| Offence::new(code, Rule::Order, "the price is not positive"))
}
