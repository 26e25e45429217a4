//! Carries out commands and answers queries.

use std::error::Error;

use postern_api::{Price, TimeInForce};
use postern_hw::clock::Reading;
use postern_hw::net::Transport;

use super::Server;
use crate::acceptor::{Acceptor, DAY, Desk};
use crate::control::{Command, OrderRecord, Position, Query, Reply, TradeState};
use crate::market::{Canceller, Market, Order, Style, TradeId};
use crate::roster::Terms;

impl<T: Transport> Server<T> {
    /// Carries out a command. Any messages that it causes leave in the next [`poll`](Self::poll).
    pub fn control(&mut self, command: impl Into<Command>, now: Reading) -> Reply {
        self.world.now = now;
        let reply =
            self.obey(command.into()).unwrap_or_else(|cause| Reply::Refused(cause.to_string()));
        self.deliver_events();
        reply
    }

    fn obey(&mut self, command: Command) -> Result<Reply, Box<dyn Error>> {
        let market = &mut self.world.market;
        match command {
            Command::Inject { session, fault } => {
                let at = self.find(&session)?;
                self.sessions[at].inject(&mut self.world, fault)?;
            }
            Command::Fill { order, qty } => market.fill(order, qty)?,
            Command::FillMany { count } => market.fill_many(count)?,
            Command::Cancel { order } => market.withdraw(order, Canceller::Exchange)?,
            Command::GlobalCancel { session, instrument } => {
                self.cancel_globally(&session, instrument.as_deref())?;
            }
            Command::CorporateAction { instrument } => self.apply_corporate_action(&instrument)?,
            Command::Expire { order } => market.expire(order)?,
            Command::Bust { trade } => self.market_to_change(trade, None)?.bust(trade)?,
            Command::Correct { trade, qty, price } => {
                self.market_to_change(trade, Some(price))?.correct(trade, qty, price)?;
            }
            Command::SetPhase(phase) => {
                market.phase = phase;
                self.tell_all(|acceptor, desk| acceptor.handle_phase(desk));
            }
            Command::SetAvailable { part, available } => {
                let affected = market.instruments.set_available(&part, available);
                if affected.is_empty() {
                    return Err(format!("there is no router or engine {part:?}").into());
                }
                self.tell_all(|acceptor, desk| acceptor.handle_availability(desk, &affected));
            }
            Command::Enter { session, instrument: name, side, qty, price } => {
                let listed = market.instruments.iter().position(|it| it.config.name == name);
                let instrument =
                    listed.ok_or_else(|| format!("there is no instrument {name:?}"))?;
                let (at, tif, style) = (self.find(&session)?, TimeInForce::Day, Style::default());
                let terms = Terms { instrument, side, qty, price, tif, style, supported: true };
                let (acceptor, mut desk) = self.sessions[at].desk(&mut self.world);
                acceptor.handle_entry(&mut desk, terms)?;
            }
            Command::EndDay => market.end_day(),
            Command::NewDay => {
                self.turn_calendar(1, |acceptor, desk| acceptor.handle_new_day(desk))
            }
            Command::NewWeek => {
                self.turn_calendar(7, |acceptor, desk| acceptor.handle_new_week(desk))
            }
            Command::Query(query) => return Ok(self.answer(query)?),
        }
        Ok(Reply::Done)
    }

    fn turn_calendar(&mut self, days: u64, tell: impl Fn(&mut dyn Acceptor, &mut Desk)) {
        self.world.market.turn_calendar(days, self.world.now.wall / DAY);
        self.deliver_events();
        self.sessions.iter_mut().for_each(|session| session.begin_day());
        self.tell_all(tell);
    }

    /// The market, if the trade's owner can be told of a bust, or of a correction to this price.
    fn market_to_change(
        &mut self,
        trade: TradeId,
        price: Option<Price>,
    ) -> Result<&mut Market, Box<dyn Error>> {
        let ledger = self.world.market.ledger();
        let member = ledger[ledger.standing(trade)?.0].member;
        self.sessions[member].desk(&mut self.world).0.check_trade_change(price)?;
        Ok(&mut self.world.market)
    }

    fn answer(&self, query: Query) -> Result<Reply, String> {
        let ledger = self.world.market.ledger();
        let evidence = self.sessions.iter().map(|session| session.evidence());
        let record = |order| self.record(order);
        Ok(match query {
            Query::Ledger => Reply::Orders(ledger.orders().map(record).collect()),
            Query::OpenOrders => Reply::Orders(ledger.all_open().map(record).collect()),
            Query::Order { session, client_id } => {
                Reply::Order(ledger.named(self.find(&session)?, &client_id).map(record))
            }
            Query::Summary => {
                Reply::Summary(evidence.fold(ledger.counts(), |sum, e| e.add_to(sum)))
            }
            Query::Positions => Reply::Positions(self.positions()),
            Query::Arrivals => Reply::Arrivals(evidence.flat_map(|e| e.arrivals(1)).collect()),
            Query::Doubled => Reply::Arrivals(evidence.flat_map(|e| e.arrivals(2)).collect()),
            Query::Violations => {
                Reply::Violations(evidence.flat_map(|e| &e.violations).cloned().collect())
            }
            Query::Connections => {
                Reply::Connections(evidence.flat_map(|e| &e.connections).cloned().collect())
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
        let market = &self.world.market;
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
            order_type: order.style.order_type,
            stop: order.style.stop,
            display: order.style.display,
            min_qty: order.style.min_qty,
            expiry: order.style.expiry,
            account: order.style.account.to_string(),
            give_up: Some(order.style.give_up.to_string()).filter(|it| !it.is_empty()),
            operator_id: order.operator.id.to_string(),
            location: order.operator.location.to_string(),
            manual: order.operator.manual,
            filled: standing.map(|trade| trade.qty).sum(),
            leaves: order.leaves,
            trades,
        }
    }

    fn positions(&self) -> Vec<Position> {
        let (instruments, ledger) = (&self.world.market.instruments, self.world.market.ledger());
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
