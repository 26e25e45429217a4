//! A report from the engine: noted, and made into a message.

use postern_api::{Action, Kind, Name, Order, OrderState, Reason, Report, RequestId, Trade};

use crate::ClientSession;
use crate::book::{Ask, Fill};
use crate::instruction::Verb;
use crate::note::Entry;
use crate::spelling::{ExecId, Execution, Last, Why, change_reject};

impl ClientSession {
    pub(crate) fn on_report(&mut self, report: &Report) {
        let book = &mut self.clerk.book;
        let ask = report.request.and_then(|id| book.ask(id)).cloned();
        let recorded = report.place.position != 0;
        // What is not recorded answers a repeat, and is stale if the real answer overtook it.
        let is_news = match recorded {
            true => report.place > book.counts.heard,
            false => ask.as_ref().is_some_and(|ask| !ask.answered),
        };
        if !is_news || report.copy_of.is_some() {
            return;
        }
        book.counts.heard = book.counts.heard.max(report.place);
        if let Some(ask) = ask.as_ref().filter(|_| report.kind != Kind::ChangePending) {
            self.clerk.record(Entry::Answered(ask.id));
        }
        match (ask.filter(|ask| ask.id.is_change()), report.kind) {
            (Some(change), Kind::ChangeRejected | Kind::Status) => self.refuse(&change, report),
            // Without its ClOrdID there is nothing to say, and the order is as it was.
            (None, Kind::ChangeRejected | Kind::ChangePending) if report.request.is_some() => {}
            // It answers a mass cancel or a reference price, and is about no order.
            (_, Kind::Done) => {}
            (change, _) => self.tell(change.as_ref(), report),
        }
    }

    fn refuse(&mut self, change: &Ask, report: &Report) {
        let order = self.clerk.book.story(change.order()).map(|story| &story.order);
        let mut why = report.reason.as_ref().map_or(Why(99, 99, String::new()), Why::from);
        if report.kind == Kind::Status {
            why.2 = format!("OUTCOME UNKNOWN, it may have taken effect: {}", why.2);
        }
        let request = (verb(change), [&*change.name, &*change.former]);
        let message = change_reject(&mut self.writer, request, order, why, report.time);
        self.post(&message);
    }

    /// Passes on what has happened to an order, perhaps because of `change`.
    fn tell(&mut self, change: Option<&Ask>, report: &Report) {
        let (book, mut order) = (&self.clerk.book, report.order);
        let known = book.story(order.id);
        if let Some(story) = known.filter(|_| order.terms.instrument == Name::default()) {
            // The engine knows nothing of it but its id.
            (order.terms, order.filled) = (story.order.terms, story.order.filled);
        }
        let current = known.map(|story| story.name.clone()).unwrap_or_default();
        let names = change.map_or([&*current, ""], |change| [&change.name, &current]);
        // An order's first news may come as the answer to a change.
        if order.state != OrderState::Pending && book.ask(order.id).is_some_and(|it| !it.answered) {
            self.clerk.record(Entry::Answered(order.id));
        }
        let name = if report.kind == Kind::ChangePending { &current } else { names[0] };
        self.clerk.record(Entry::Standing(name, order));
        let last = report.trade.map(|trade| self.book_trade(report, trade));
        let id = match report.place.position {
            0 => self.own_exec_id(),
            _ => ExecId(report.place, None),
        };
        let story = self.clerk.book.story(order.id).expect("it has just been noted");
        let (kind, why) = (exec_type(report.kind, &order, change), why(report));
        let execution = Execution { id, kind, story, names, last, why, time: report.time };
        let message = execution.spell(&mut self.writer);
        self.post(&message);
    }

    /// The engine gives a bust or a correction as a difference. FIX wants the trade itself.
    fn book_trade(&mut self, report: &Report, trade: Trade) -> Last {
        let (order, Trade { id, qty: difference, price, .. }) = (report.order.id, trade);
        let fills = self.clerk.book.story(order).map_or(&[][..], |story| &story.fills);
        let amended = || fills.iter().copied().enumerate().rfind(|(_, fill)| fill.trade == id);
        let (index, before, amends) = match report.kind {
            Kind::Fill => (fills.len(), 0, String::new()),
            _ if let Some((index, fill)) = amended() => {
                (index, fill.qty, ExecId(fill.told, None).to_string())
            }
            kind => {
                let qty = (kind == Kind::Bust).then_some(difference.unsigned_abs());
                return Last { trade: id, qty, price, amends: id.to_string() };
            }
        };
        let qty = before.saturating_add_signed(difference);
        let fill = Fill { trade: id, told: report.place, qty, price };
        self.clerk.record(Entry::Filled(order, index, fill));
        let shown = if report.kind == Kind::Bust { before } else { qty };
        Last { trade: id, qty: Some(shown), price, amends }
    }
}

/// To the OMS, a cancel of the gateway's own is unsolicited, and so needs its reason.
fn why(report: &Report) -> Option<Why> {
    let motive = report.request.and_then(RequestId::motive).map(Reason::from);
    report.reason.as_ref().or(motive.as_ref()).map(Why::from)
}

fn verb(change: &Ask) -> Verb {
    if let Action::Cancel(_) = change.action { Verb::Cancel } else { Verb::Replace }
}

fn exec_type(kind: Kind, order: &Order, change: Option<&Ask>) -> u8 {
    match kind {
        Kind::Fill => b'F',
        Kind::Correction => b'G',
        Kind::Bust => b'H',
        _ if order.state == OrderState::Unknown => b'9',
        Kind::Accepted => b'0',
        Kind::Cancelled => b'4',
        Kind::Replaced => b'5',
        Kind::Expired => b'C',
        Kind::ChangePending if change.is_none_or(|it| verb(it) == Verb::Cancel) => b'6',
        Kind::ChangePending => b'E',
        // A status can be the first that the OMS hears of a refusal.
        _ if order.state == OrderState::Rejected => b'8',
        _ => b'I',
    }
}
