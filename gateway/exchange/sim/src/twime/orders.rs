//! New orders, cancels, replaces and mass cancels, on their way to the market.

use postern_api::{OrderState, OrderType, Side};

use super::Gateway;
use super::codes::{business as code, refused, session, terminate};
use super::frame::trimmed;
use super::report::Execution;
use super::request::{BadField, Body, Labels, Manner, Request, Target, Ticket};
use crate::acceptor::{Desk, LinkId};
use crate::control::{Phase, Rule};
use crate::market::{Canceller, Order, OrderId, Refusal, Replacement, Style, account};
use crate::offence::{Offence, Outcome, over_rate};
use crate::roster::Terms;
use crate::throttle::Rate;

/// An OrderID is the market's id for the order, plus this for each time that it was replaced.
pub(super) const GENERATION: u64 = 1_000_000_000_000;
const MAX_QTY: u64 = i32::MAX as u64;
const CL_ORD_ID_TAG: u32 = 11;

/// What TWIME knows of an order, and the market does not.
pub(super) struct Notes {
    pub labels: Labels,
    replaces: u64,
    /// The OrigClOrdID of the last cancel or replace.
    pub named: Option<u64>,
}

impl Gateway {
    pub(super) fn handle_request(
        &mut self,
        desk: &mut Desk,
        link: LinkId,
        request: Request,
    ) -> Outcome {
        let (id, rate) = (request.id, self.order_meter.count(desk.now.mono));
        if rate == Rate::Terminate {
            return Err(over_rate(terminate::TOO_FAST));
        }
        if request.is_order {
            desk.arrival(link, id);
        }
        let injected = self.faults.reject_next.take_if(|_| !request.is_probe);
        let outcome = match (self.screen(request, rate), injected) {
            (Err((tag, why)), _) => {
                self.session_reject(desk, id, tag, &why);
                Ok(())
            }
            (Ok(_), Some((why, false))) => {
                self.session_reject(desk, id, 0, &why);
                Ok(())
            }
            (Ok(_), Some((why, true))) => Err(why),
            (Ok(body), None) => self.carry_out(desk, id, body),
        };
        if let Err(why) = outcome {
            self.business_reject(desk, id, &why);
        }
        Ok(())
    }

    /// What the exchange's gateway refuses by itself, with the tag at fault.
    fn screen(&mut self, request: Request, rate: Rate) -> Result<Body, (u32, Offence)> {
        let repeated = |refusal| (CL_ORD_ID_TAG, Offence::refused(session::NOT_UNIQUE, refusal));
        self.roster.claim(request.id).map_err(repeated)?;
        if rate != Rate::Within {
            return Err((0, over_rate(session::UNAVAILABLE)));
        }
        request.body.map_err(|BadField(tag, name)| {
            (tag, Offence::new(session::VALUE, Rule::Field, format!("{name} is incorrect")))
        })
    }

    fn carry_out(&mut self, desk: &mut Desk, id: u64, body: Body) -> Outcome {
        match body {
            Body::New(ticket, manner) => self.enter(desk, id, &ticket, &manner),
            Body::Cancel(target) => self.cancel(desk, id, target),
            Body::Replace(target, ticket) => self.replace(desk, id, target, &ticket),
            Body::MassCancel(side, labels) => self.mass_cancel(desk, id, side, &labels),
        }
    }

    fn enter(&mut self, desk: &mut Desk, id: u64, ticket: &Ticket, manner: &Manner) -> Outcome {
        let (instrument, style) = (self.check_ticket(desk, ticket)?, style(ticket, manner)?);
        let (qty, price) = (ticket.qty.unwrap_or(0), ticket.price.unwrap_or_default());
        let Manner { tif, supported, .. } = *manner;
        let terms = Terms { instrument, side: ticket.side, qty, price, tif, style, supported };
        let notes = Notes { labels: ticket.labels, replaces: 0, named: None };
        self.roster.enter(desk, id, terms, notes).map_err(refused)
    }

    fn cancel(&mut self, desk: &mut Desk, id: u64, target: Target) -> Outcome {
        let order = self.find(desk, target)?;
        self.roster.cancel(desk, &order, id).map_err(refused)?;
        self.roster.notes_mut(order.id).named = target.name;
        if self.faults.pending_first {
            self.report(desk, &order, Execution::pending_cancel(id, target.name));
        }
        Ok(())
    }

    fn replace(&mut self, desk: &mut Desk, id: u64, target: Target, ticket: &Ticket) -> Outcome {
        let (order, instrument) = (self.find(desk, target)?, self.check_ticket(desk, ticket)?);
        let account = self.roster.notes(order.id).labels.account;
        if (instrument, ticket.side, ticket.labels.account)
            != (order.instrument, order.side, account)
        {
            let text = "the instrument, side or account is not the order's";
            return Err(Offence { text: text.to_owned(), ..refused(Refusal::Mismatch) });
        } else if order.style.display != 0 {
            return Err(Offence::new(code::ICEBERG, Rule::Order, "an iceberg cannot be replaced"));
        } else if order.executed > 0 {
            return Err(Offence::blameless(code::PARTLY_FILLED, "the order is partly filled"));
        }
        let (qty, price) = (ticket.qty.unwrap_or(order.qty), ticket.price.unwrap_or(order.price));
        let terms = Replacement { qty, price, counts_fills: false, requeues: true };
        self.roster.replace(desk, &order, id, terms).map_err(|refusal| match refusal {
            Refusal::Closed => Offence::refused(code::NO_REPLACES_NOW, refusal),
            _ => refused(refusal),
        })?;
        let notes = self.roster.notes_mut(order.id);
        *notes = Notes { labels: ticket.labels, replaces: notes.replaces + 1, named: target.name };
        Ok(())
    }

    fn mass_cancel(
        &mut self,
        desk: &mut Desk,
        id: u64,
        side: Option<Side>,
        labels: &Labels,
    ) -> Outcome {
        self.faults.check_mass_request(code::NOT_TRADING)?;
        if desk.market.phase == Phase::Closed {
            return Err(refused(Refusal::Closed));
        }
        let chosen = |order: &Order| {
            side.is_none_or(|side| side == order.side)
                && labels.select(&self.roster.notes(order.id).labels)
        };
        let orders = desk.market.withdraw_all(desk.member(), Canceller::MassCancel, chosen);
        for order in &orders {
            let execution = Execution::cancelled(id, Some(self.roster.name(order.id)));
            self.report(desk, &Order { leaves: 0, ..*order }, execution);
        }
        self.report_mass_cancel(desk, id, orders.len() as u64);
        Ok(())
    }

    /// The OrderID that an order has now.
    pub(super) fn order_id(&self, id: OrderId) -> u64 {
        id.wrapping_add(self.roster.notes(id).replaces.wrapping_mul(GENERATION))
    }

    /// The resting order that answers to every name given.
    fn find(&self, desk: &Desk, target: Target) -> Result<Order, Offence> {
        let order = match target.name {
            Some(name) => self.roster.by_name(desk, name),
            None => target.order_id.and_then(|id| self.roster.by_id(desk, id % GENERATION)),
        };
        match order.filter(|order| target.order_id.is_none_or(|id| id == self.order_id(order.id))) {
            Some(order) if order.state.is_live() => Ok(order),
            Some(Order { state: OrderState::Filled, .. }) => {
                Err(Offence::refused(code::FILLED, Refusal::TooLate))
            }
            Some(_) => Err(refused(Refusal::TooLate)),
            None => Err(refused(Refusal::UnknownOrder)),
        }
    }

    /// Returns the instrument.
    fn check_ticket(&self, desk: &Desk, ticket: &Ticket) -> Result<usize, Offence> {
        let Labels { account, board, symbol, .. } = &ticket.labels;
        let (account, board, listed) = (trimmed(account), trimmed(board), &desk.market.instruments);
        let unfit = |code, text| Err(Offence::new(code, Rule::Order, text));
        let Some(instrument) = listed.by_symbol(trimmed(symbol), board, None) else {
            let known = listed.iter().any(|it| it.config.listing()[1] == board);
            return unfit(
                if known { code::SECURITY } else { code::BOARD },
                "no such instrument is listed",
            );
        };
        let accounts = &self.settings.accounts;
        let allowed = accounts.is_empty() || accounts.iter().any(|it| it.as_bytes() == account);
        if account.is_empty() || !allowed {
            Err(Offence::new(code::ACCOUNT, Rule::PartyDetails, "the account is not the user's"))
        } else if ticket.price.is_some_and(|price| !listed[instrument].is_cash_price(price)) {
            unfit(code::PRICE, "the price is not above zero")
        } else if ticket.qty.is_some_and(|qty| qty > MAX_QTY) {
            Err(refused(Refusal::Quantity))
        } else {
            Ok(instrument)
        }
    }
}

/// Checks that a new order's price and MaxFloor suit its type.
fn style(ticket: &Ticket, manner: &Manner) -> Result<Style, Offence> {
    let Manner { tif, is_market, splits, max_floor, supported } = *manner;
    let unfit = |code, text| Err(Offence::new(code, Rule::Order, text));
    if is_market && !splits {
        unfit(code::MARKET_WITHOUT_SPLIT, "a market order must be free to split")
    } else if supported && ticket.price.is_some() == is_market {
        unfit(code::PRICE, "a limit order has a price, and a market order none")
    } else if max_floor.is_some() && (is_market || tif.is_immediate()) {
        unfit(code::ORDER_TYPE, "only an order that rests can be an iceberg")
    } else if max_floor.is_some_and(|floor| !(1..=MAX_QTY).contains(&floor)) {
        Err(refused(Refusal::Quantity))
    } else {
        Ok(Style {
            order_type: if is_market { OrderType::Market } else { OrderType::Limit },
            display: max_floor.unwrap_or(0) as u32,
            account: account(&ticket.labels.account),
            sweeps: is_market,
            ..Style::default()
        })
    }
}
