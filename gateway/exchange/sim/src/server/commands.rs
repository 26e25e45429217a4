//! Carries out commands and answers queries.

use std::error::Error;

use postern_api::{Price, TimeInForce};
use postern_hw::clock::Reading;
use postern_hw::net::Transport;

use super::Server;
use crate::acceptor::{Acceptor, Context, DAY};
use crate::control::{Command, OrderRecord, Phase, Position, Query, Reply, TradeState};
use crate::market::{Attributes, Canceller, NewOrder, Order, Terms, TradeId};

impl<T: Transport> Server<T> {
    /// Carries out a command. Any messages that it causes leave in the next [`poll`](Self::poll).
    pub fn control(&mut self, command: impl Into<Command>, now: Reading) -> Reply {
        self.shared.now = now;
        let reply =
            self.execute(command.into()).unwrap_or_else(|cause| Reply::Refused(cause.to_string()));
        self.deliver_events();
        reply
    }

    fn execute(&mut self, command: Command) -> Result<Reply, Box<dyn Error>> {
        let market = &mut self.shared.market;
        match command {
            Command::Inject { session, fault } => {
                let at = self.find(&session)?;
                self.sessions[at].inject(&mut self.shared, fault)?;
            }
            Command::Fill { order, qty } => market.fill(order, qty)?,
            Command::FillMany { count } => market.fill_many(count)?,
            Command::Cancel { order } => market.withdraw(order, Canceller::Exchange)?,
            Command::GlobalCancel { session, instrument } => {
                let member = self.find(&session)?;
                let instrument = instrument.map(|name| self.find_instrument(&name)).transpose()?;
                let chosen = |order: &Order| instrument.is_none_or(|at| at == order.instrument);
                self.shared.market.withdraw_all(member, Canceller::Exchange, chosen);
            }
            Command::CorporateAction { instrument } => self.apply_corporate_action(&instrument)?,
            Command::Expire { order } => market.expire(order)?,
            Command::Bust { trade } => {
                self.check_trade_change(trade, None)?;
                self.shared.market.bust(trade)?;
            }
            Command::Correct { trade, qty, price } => {
                self.check_trade_change(trade, Some(price))?;
                self.shared.market.correct(trade, qty, price)?;
            }
            Command::SetPhase(phase) => {
                market.phase = phase;
                self.notify_all(|it, cx| it.handle_phase(cx));
            }
            Command::SetAvailable { part, available } => {
                let affected = market.instruments.set_available(&part, available);
                if affected.is_empty() {
                    return Err(format!("there is no router or engine {part:?}").into());
                }
                self.notify_all(|it, cx| it.handle_availability(cx, &affected));
            }
            Command::Enter { session, instrument, side, qty, price } => {
                let instrument = self.find_instrument(&instrument)?;
                let at = self.find(&session)?;
                let attrs = Attributes::default();
                let terms = Terms { qty, price, tif: TimeInForce::Day, attrs, supported: true };
                let new = NewOrder { instrument, side, terms };
                self.sessions[at].call(&mut self.shared, |it, cx| it.handle_entry(cx, new))?;
            }
            Command::EndDay => market.end_day(),
            Command::NewDay => self.turn_calendar(1, |it, cx| it.handle_new_day(cx)),
            Command::NewWeek => self.turn_calendar(7, |it, cx| it.handle_new_week(cx)),
            Command::Query(query) => return Ok(self.answer(query)?),
        }
        Ok(Reply::Done)
    }

    fn apply_corporate_action(&mut self, instrument: &str) -> Result<(), String> {
        let instrument = self.find_instrument(instrument)?;
        if self.shared.market.phase != Phase::Closed {
            return Err("a corporate action waits for the market to close".into());
        }
        for member in 0..self.sessions.len() {
            let chosen = |order: &Order| order.instrument == instrument;
            self.shared.market.withdraw_all(member, Canceller::Exchange, chosen);
        }
        Ok(())
    }

    fn turn_calendar(&mut self, days: u64, notify: impl Fn(&mut dyn Acceptor, &mut Context)) {
        self.shared.market.turn_calendar(days, self.shared.now.wall / DAY);
        self.deliver_events();
        self.sessions.iter_mut().for_each(|session| session.last_trade = None);
        self.notify_all(notify);
    }

    /// Checks that the trade's owner can be told of a bust, or of a correction to this price.
    fn check_trade_change(&self, trade: TradeId, price: Option<Price>) -> Result<(), String> {
        let ledger = self.shared.market.ledger();
        let (order, _) = ledger.standing(trade).map_err(|refusal| refusal.to_string())?;
        Ok(self.sessions[ledger[order].member].acceptor.check_trade_change(price)?)
    }

    fn answer(&self, query: Query) -> Result<Reply, String> {
        let ledger = self.shared.market.ledger();
        let logs = self.sessions.iter().map(|session| &session.base.log);
        let record = |order| self.record(order);
        Ok(match query {
            Query::Ledger => Reply::Orders(ledger.orders().map(record).collect()),
            Query::OpenOrders => Reply::Orders(ledger.all_open().map(record).collect()),
            Query::Order { session, client_id } => {
                Reply::Order(ledger.named(self.find(&session)?, &client_id).map(record))
            }
            Query::Summary => Reply::Summary(logs.fold(ledger.counts(), |sum, it| it.add_to(sum))),
            Query::Positions => Reply::Positions(self.positions()),
            Query::Arrivals => Reply::Arrivals(logs.flat_map(|it| it.arrivals(1)).collect()),
            Query::Doubled => Reply::Arrivals(logs.flat_map(|it| it.arrivals(2)).collect()),
            Query::Violations => {
                Reply::Violations(logs.flat_map(|it| &it.violations).cloned().collect())
            }
            Query::Connections => {
                Reply::Connections(logs.flat_map(|it| &it.connections).cloned().collect())
            }
            Query::Session { session } => {
                Reply::Session(self.sessions[self.find(&session)?].state())
            }
            Query::Transcript { session, from } => {
                let transcript = self.sessions[self.find(&session)?].transcript(from);
                Reply::Transcript(transcript.ok_or("the session's `transcript` setting is off")?)
            }
        })
    }

    fn record(&self, order: &Order) -> OrderRecord {
        let market = &self.shared.market;
        let trades: Vec<_> = market.ledger().trades(order.id).collect();
        let standing = trades.iter().filter(|trade| trade.state == TradeState::Standing);
        OrderRecord {
            id: order.id,
            session: self.sessions[order.member].name().to_owned(),
            client_id: order.client_id.to_string(),
            instrument: market.instruments[order.instrument].config.name.clone(),
            state: order.state,
            side: order.side,
            tif: order.tif,
            qty: order.qty,
            price: order.limit().unwrap_or_default(),
            order_type: order.attrs.order_type,
            stop: order.attrs.stop,
            display: order.attrs.display,
            min_qty: order.attrs.min_qty,
            expiry: order.attrs.expiry,
            account: order.attrs.account.to_string(),
            give_up: Some(order.attrs.give_up.to_string()).filter(|it| !it.is_empty()),
            operator_id: order.operator.id.to_string(),
            location: order.operator.location.to_string(),
            manual: order.operator.manual,
            filled: standing.map(|trade| trade.qty).sum(),
            leaves: order.leaves,
            trades,
        }
    }

    fn positions(&self) -> Vec<Position> {
        let (instruments, ledger) = (&self.shared.market.instruments, self.shared.market.ledger());
        let mut positions = Vec::new();
        for (member, session) in self.sessions.iter().enumerate() {
            let first = positions.len();
            positions.extend(instruments.iter().enumerate().map(|(at, instrument)| Position {
                session: session.name().to_owned(),
                instrument: instrument.config.name.clone(),
                position: ledger.position(member, at),
                as_leg: 0,
            }));
            for (at, spread) in instruments.iter().enumerate() {
                for &(leg, ratio) in &spread.legs {
                    positions[first + leg].as_leg += i64::from(ratio) * ledger.position(member, at);
                }
            }
        }
        positions
    }
}
