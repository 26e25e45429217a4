//! Handles the engine's reports: records each, and turns it into a message for the OMS.

use postern_api::{Action, Kind, Name, Order, OrderState, Reason, Report, RequestId, Trade};

use crate::ClientSession;
use crate::encode::{ExecId, Execution, FixReason, LastFill, change_reject};
use crate::entry::{ClOrdIds, Entry, Fill, OmsRequest};
use crate::instruction::RequestKind;

impl ClientSession {
    pub(crate) fn on_report(&mut self, report: &Report) {
        let state = &mut self.recorder.state;
        let request = report.request.and_then(|id| state.request(id)).cloned();
        let recorded = report.place.position != 0;
        // A report with no position answers a repeat. It is stale if the real answer overtook it.
        let is_news = match recorded {
            true => report.place > state.counters.reported,
            false => request.as_ref().is_some_and(|request| !request.answered),
        };
        if !is_news || report.copy_of.is_some() {
            return;
        }
        state.counters.reported = state.counters.reported.max(report.place);
        if let Some(request) = request.as_ref().filter(|_| report.kind != Kind::ChangePending) {
            self.recorder.record(Entry::Answered(request.id));
        }
        match (request.filter(|request| request.id.is_change()), report.kind) {
            (Some(change), Kind::ChangeRejected | Kind::Status) => {
                self.reject_change(&change, report)
            }
            // Without its ClOrdID there is nothing to say, and the order is as it was.
            (None, Kind::ChangeRejected | Kind::ChangePending) if report.request.is_some() => {}
            // It answers a mass cancel or a reference price, and is about no order.
            (_, Kind::Done) => {}
            (change, _) => self.report_order(change.as_ref(), report),
        }
    }

    fn reject_change(&mut self, change: &OmsRequest, report: &Report) {
        let order = self.recorder.state.history(change.order()).map(|history| &history.order);
        let mut reason =
            report.reason.as_ref().map_or(FixReason(99, 99, String::new()), FixReason::from);
        if report.kind == Kind::Status {
            reason.2 = format!("OUTCOME UNKNOWN, it may have taken effect: {}", reason.2);
        }
        let (kind, ids) = (request_kind(change), &change.ids);
        let message = change_reject(&mut self.writer, kind, ids, order, reason, report.time);
        self.send_or_queue(&message);
    }

    /// Passes on what has happened to an order, perhaps because of `change`.
    fn report_order(&mut self, change: Option<&OmsRequest>, report: &Report) {
        let (state, mut order) = (&self.recorder.state, report.order);
        let known = state.history(order.id);
        if let Some(history) = known.filter(|_| order.terms.instrument == Name::default()) {
            // The engine knows nothing of it but its id.
            order.terms = history.order.terms;
            order.filled = history.order.filled;
        }
        let current = known.map(|history| history.cl_ord_id.clone()).unwrap_or_default();
        let ids = &match change {
            Some(change) => ClOrdIds { own: change.ids.own.clone(), orig: current.clone() },
            None => ClOrdIds { own: current.clone(), orig: String::new() },
        };
        // The first report about an order may be the answer to a change.
        if order.state != OrderState::Pending
            && state.request(order.id).is_some_and(|it| !it.answered)
        {
            self.recorder.record(Entry::Answered(order.id));
        }
        let cl_ord_id = if report.kind == Kind::ChangePending { &current } else { &ids.own };
        self.recorder.record(Entry::OrderUpdated(cl_ord_id, order));
        let last = report.trade.map(|trade| self.record_trade(report, trade));
        let id = match report.place.position {
            0 => self.own_exec_id(),
            _ => ExecId(report.place, None),
        };
        let history = self.recorder.state.history(order.id).expect("it has just been noted");
        let (kind, reason) = (exec_type(report.kind, &order, change), fix_reason(report));
        let execution = Execution { id, kind, history, ids, last, reason, time: report.time };
        let message = execution.encode(&mut self.writer);
        self.send_or_queue(&message);
    }

    /// The engine gives a bust or a correction as a difference. FIX wants the trade itself.
    fn record_trade(&mut self, report: &Report, trade: Trade) -> LastFill {
        let (order, Trade { id, qty: difference, price, .. }) = (report.order.id, trade);
        let fills = self.recorder.state.history(order).map_or(&[][..], |history| &history.fills);
        let amended = || fills.iter().copied().enumerate().rfind(|(_, fill)| fill.trade == id);
        let (index, before, amends) = match report.kind {
            Kind::Fill => (fills.len(), 0, String::new()),
            _ if let Some((index, fill)) = amended() => {
                (index, fill.qty, ExecId(fill.place, None).to_string())
            }
            kind => {
                let qty = (kind == Kind::Bust).then_some(difference.unsigned_abs());
                return LastFill { trade: id, qty, price, amends: id.to_string() };
            }
        };
        let qty = before.saturating_add_signed(difference);
        let fill = Fill { trade: id, place: report.place, qty, price };
        self.recorder.record(Entry::Filled(order, index, fill));
        let shown = if report.kind == Kind::Bust { before } else { qty };
        LastFill { trade: id, qty: Some(shown), price, amends }
    }
}

/// To the OMS, a cancel of the gateway's own is unsolicited, and so needs its reason.
fn fix_reason(report: &Report) -> Option<FixReason> {
    let cancel_reason = report.request.and_then(RequestId::motive).map(Reason::from);
    report.reason.as_ref().or(cancel_reason.as_ref()).map(FixReason::from)
}

fn request_kind(change: &OmsRequest) -> RequestKind {
    if let Action::Cancel(_) = change.action { RequestKind::Cancel } else { RequestKind::Replace }
}

fn exec_type(kind: Kind, order: &Order, change: Option<&OmsRequest>) -> u8 {
    match kind {
        Kind::Fill => b'F',
        Kind::Correction => b'G',
        Kind::Bust => b'H',
        _ if order.state == OrderState::Unknown => b'9',
        Kind::Accepted => b'0',
        Kind::Cancelled => b'4',
        Kind::Replaced => b'5',
        Kind::Expired => b'C',
        Kind::ChangePending if change.map(request_kind) != Some(RequestKind::Replace) => b'6',
        Kind::ChangePending => b'E',
        // A status can be the first that the OMS hears of a refusal.
        _ if order.state == OrderState::Rejected => b'8',
        _ => b'I',
    }
}
