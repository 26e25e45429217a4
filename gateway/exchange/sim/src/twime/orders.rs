//! New orders, cancels, replaces and mass cancels, on their way to the market.

use postern_api::{OrderState, OrderType, Side};

use super::Gateway;
use super::codes::{business as code, refused, session, terminate};
use super::frame::trimmed;
use super::report::{Execution, GENERATION};
use super::request::{BadField, Body, Labels, NewOrderSingle, OrderFields, Request, Target};
use super::wire::ExecTypeEnum as ExecType;
use crate::acceptor::{Context, LinkId};
use crate::control::{Phase, Rule};
use crate::market::{Attributes, Canceller, NewOrder, Order, Refusal, Replacement, Terms, account};
use crate::rejection::{Outcome, Rejection, over_rate};
use crate::throttle::Rate;

const MAX_QTY: u64 = i32::MAX as u64;
const CL_ORD_ID_TAG: u32 = 11;

/// What TWIME knows of an order, and the market does not.
#[derive(Default)]
pub(super) struct OrderExtras {
    pub labels: Labels,
    pub replaces: u64,
    /// The OrigClOrdID of the last cancel or replace.
    pub orig_cl_ord_id: Option<u64>,
}

impl Gateway {
    pub fn handle_request(&mut self, cx: &mut Context, link: LinkId, request: Request) -> Outcome {
        let (id, rate) = (request.id, self.order_meter.count(cx.now.mono));
        if rate == Rate::Terminate {
            return Err(over_rate(terminate::TOO_FAST));
        }
        if request.is_order {
            cx.arrival(link, id);
        }
        let injected = self.faults.reject_next.take_if(|_| !request.is_probe);
        match (self.check_at_gateway(request, rate), injected) {
            (Err((tag, why)), _) => self.session_reject(cx, id, tag, &why),
            (Ok(_), Some((why, false))) => self.session_reject(cx, id, 0, &why),
            (Ok(_), Some((why, true))) => self.business_reject(cx, id, &why),
            (Ok(body), None) => {
                self.carry_out(cx, id, body)
                    .unwrap_or_else(|why| self.business_reject(cx, id, &why));
            }
        }
        Ok(())
    }

    /// What the exchange's gateway refuses by itself, with the tag at fault.
    fn check_at_gateway(&mut self, request: Request, rate: Rate) -> Result<Body, (u32, Rejection)> {
        let repeated = |refusal| (CL_ORD_ID_TAG, Rejection::refused(session::NOT_UNIQUE, refusal));
        self.orders.claim(request.id).map_err(repeated)?;
        if rate != Rate::Within {
            return Err((0, over_rate(session::UNAVAILABLE)));
        }
        request.body.map_err(|BadField(tag, name)| {
            (tag, Rejection::new(session::VALUE, Rule::Field, format!("{name} is incorrect")))
        })
    }

    fn carry_out(&mut self, cx: &mut Context, id: u64, body: Body) -> Outcome {
        match body {
            Body::New(order) => self.enter(cx, id, &order),
            Body::Cancel(target) => self.cancel(cx, id, target),
            Body::Replace(target, fields) => self.replace(cx, id, target, &fields),
            Body::MassCancel(side, labels) => self.mass_cancel(cx, id, side, &labels),
        }
    }

    fn enter(&mut self, cx: &mut Context, id: u64, order: &NewOrderSingle) -> Outcome {
        let NewOrderSingle { ref fields, tif, supported, .. } = *order;
        let (instrument, attrs) = (self.check_fields(cx, fields)?, attrs(order)?);
        let (qty, price) = (fields.qty.unwrap_or(0), fields.price.unwrap_or_default());
        let terms = Terms { qty, price, tif, attrs, supported };
        let new = NewOrder { instrument, side: fields.side, terms };
        let extras = OrderExtras { labels: fields.labels, ..OrderExtras::default() };
        self.orders.enter(cx, id, new, extras).map_err(refused)
    }

    fn cancel(&mut self, cx: &mut Context, id: u64, target: Target) -> Outcome {
        let order = self.find(cx, target)?;
        self.orders.cancel(cx, &order, id).map_err(refused)?;
        self.orders.extras_mut(order.id).orig_cl_ord_id = target.cl_ord_id;
        if self.faults.pending_first {
            self.report(cx, &order, Execution::new(ExecType::P_CANCEL, id, target.cl_ord_id));
        }
        Ok(())
    }

    fn replace(&mut self, cx: &mut Context, id: u64, target: Target, new: &OrderFields) -> Outcome {
        let (order, instrument) = (self.find(cx, target)?, self.check_fields(cx, new)?);
        let account = self.orders.extras(order.id).labels.account;
        if (instrument, new.side, new.labels.account) != (order.instrument, order.side, account) {
            let text = "the instrument, side or account is not the order's";
            return Err(Rejection { text: text.to_owned(), ..refused(Refusal::Mismatch) });
        }
        let is_plain = order.attrs.display == 0;
        Rule::Order.require(is_plain, code::ICEBERG, "an iceberg cannot be replaced")?;
        if order.executed > 0 {
            return Err(Rejection::blameless(code::PARTLY_FILLED, "the order is partly filled"));
        }
        let (qty, price) = (new.qty.unwrap_or(order.qty), new.price.unwrap_or(order.price));
        let terms = Replacement { qty, price, counts_fills: false, requeues: true };
        self.orders.replace(cx, &order, id, terms).map_err(|refusal| match refusal {
            Refusal::Closed => Rejection::refused(code::NO_REPLACES_NOW, refusal),
            _ => refused(refusal),
        })?;
        let extras = self.orders.extras_mut(order.id);
        extras.labels = new.labels;
        extras.replaces += 1;
        extras.orig_cl_ord_id = target.cl_ord_id;
        Ok(())
    }

    fn mass_cancel(
        &mut self,
        cx: &mut Context,
        id: u64,
        side: Option<Side>,
        labels: &Labels,
    ) -> Outcome {
        self.faults.check_mass_request(code::NOT_TRADING)?;
        if cx.market.phase == Phase::Closed {
            return Err(refused(Refusal::Closed));
        }
        let chosen = |order: &Order| {
            side.is_none_or(|side| side == order.side)
                && labels.select(&self.orders.extras(order.id).labels)
        };
        let orders = cx.market.withdraw_all(cx.member(), Canceller::MassCancel, chosen);
        for order in &orders {
            let execution =
                Execution::new(ExecType::CANCEL, id, Some(self.orders.cl_ord_id(order.id)));
            self.report(cx, &Order { leaves: 0, ..*order }, execution);
        }
        self.report_mass_cancel(cx, id, orders.len() as u64);
        Ok(())
    }

    /// The resting order that answers to every name given.
    fn find(&self, cx: &Context, target: Target) -> Outcome<Order> {
        let order = match target.cl_ord_id {
            Some(id) => self.orders.by_cl_ord_id(cx, id),
            None => target.order_id.and_then(|id| self.orders.by_id(cx, id % GENERATION)),
        };
        match order.filter(|order| target.order_id.is_none_or(|id| id == self.order_id(order.id))) {
            Some(order) if order.state.is_live() => Ok(order),
            Some(Order { state: OrderState::Filled, .. }) => {
                Err(Rejection::refused(code::FILLED, Refusal::TooLate))
            }
            Some(_) => Err(refused(Refusal::TooLate)),
            None => Err(refused(Refusal::UnknownOrder)),
        }
    }

    /// Returns the instrument.
    fn check_fields(&self, cx: &Context, fields: &OrderFields) -> Outcome<usize> {
        let Labels { account, board, symbol, .. } = &fields.labels;
        let (account, board, listed) = (trimmed(account), trimmed(board), &cx.market.instruments);
        let unfit = |code, text| Err(Rejection::new(code, Rule::Order, text));
        let Some(instrument) = listed.by_symbol(trimmed(symbol), board, None) else {
            let known = listed.iter().any(|it| it.config.listing()[1] == board);
            let code = if known { code::SECURITY } else { code::BOARD };
            return unfit(code, "no such instrument is listed");
        };
        let accounts = &self.settings.accounts;
        let allowed = accounts.is_empty() || accounts.iter().any(|it| it.as_bytes() == account);
        if account.is_empty() || !allowed {
            Err(Rejection::new(code::ACCOUNT, Rule::PartyDetails, "the account is not the user's"))
        } else if fields.price.is_some_and(|price| !listed[instrument].is_cash_price(price)) {
            unfit(code::PRICE, "the price is not above zero")
        } else if fields.qty.is_some_and(|qty| qty > MAX_QTY) {
            Err(refused(Refusal::Quantity))
        } else {
            Ok(instrument)
        }
    }
}

/// Checks that a new order's price and MaxFloor suit its type.
fn attrs(order: &NewOrderSingle) -> Outcome<Attributes> {
    let NewOrderSingle { ref fields, tif, is_market, splits, max_floor, supported } = *order;
    let require = |holds, code, text| Rule::Order.require(holds, code, text);
    let text = "a market order must be free to split";
    require(!is_market || splits, code::MARKET_WITHOUT_SPLIT, text)?;
    let text = "a limit order has a price, and a market order none";
    require(!supported || fields.price.is_none() == is_market, code::PRICE, text)?;
    let text = "only an order that rests can be an iceberg";
    require(max_floor.is_none() || !(is_market || tif.is_immediate()), code::ORDER_TYPE, text)?;
    if max_floor.is_some_and(|floor| !(1..=MAX_QTY).contains(&floor)) {
        return Err(refused(Refusal::Quantity));
    }
    Ok(Attributes {
        order_type: if is_market { OrderType::Market } else { OrderType::Limit },
        display: max_floor.unwrap_or(0) as u32,
        account: account(&fields.labels.account),
        unprotected: is_market,
        ..Attributes::default()
    })
}
