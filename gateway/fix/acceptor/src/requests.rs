//! Handles an OMS's application messages. Each is a repeat, is rejected, or goes to the engine.

use postern_api::session::MILLISECOND;
use postern_api::{Action, Escaped, Request, RequestId, Terms};
use postern_fix::{Message, Refusal, tag};

use crate::ClientSession;
use crate::encode::{Execution, change_reject, order_reject};
use crate::entry::{Entry, OmsRequest};
use crate::instruction::{Instruction, RejectCause, RequestKind};
use crate::state::OrderHistory;

const UNCONFIRMED: Refusal = Refusal(99, None, "Too many reports await a TestRequest's answer");
const NOT_REPLACEABLE: RejectCause =
    RejectCause::Unsupported("only OrderQty and Price can be replaced");
/// The BusinessRejectReason for a MsgType that is not supported.
const UNSUPPORTED_TYPE: u32 = 3;

impl ClientSession {
    pub(crate) fn on_application(&mut self, message: &Message) {
        let delay = self.transit.observe(message, self.recorder.now.mono);
        let kind = match message.kind {
            b"3" | b"j" => {
                let number = message.count(tag::REF_SEQ_NUM).unwrap_or(0);
                let name = self.settings.name;
                let text = Escaped(message.get(tag::TEXT).unwrap_or_default());
                tracing::warn!("FIX client {name}: it rejects our message {number}: {text}");
                return;
            }
            _ if self.recorder.state.outbound.is_full() => {
                return self.session.reject(message, UNCONFIRMED, &mut self.recorder);
            }
            b"D" => RequestKind::New,
            b"F" => RequestKind::Cancel,
            b"G" => RequestKind::Replace,
            _ => return self.reject_unsupported(message),
        };
        match Instruction::read(kind, message) {
            Ok(instruction) => {
                let terms = instruction.terms.map(|terms| self.identify(terms?, message));
                self.on_instruction(&Instruction { terms, delay, ..instruction });
            }
            Err(refusal) => self.session.reject(message, refusal, &mut self.recorder),
        }
    }

    fn identify(&self, terms: Terms, message: &Message) -> Result<Terms, RejectCause> {
        let tag = self.settings.identities.contradiction(terms.instrument, message);
        tag.map_or(Ok(terms), |tag| Err(RejectCause::Contradiction(tag)))
    }

    fn reject_unsupported(&mut self, message: &Message) {
        self.session.send(b"j", &mut self.recorder, |writer| {
            writer.number(tag::REF_SEQ_NUM, message.number.unwrap_or(0));
            writer.text(tag::REF_MSG_TYPE, message.kind);
            writer.number(tag::BUSINESS_REJECT_REASON, UNSUPPORTED_TYPE);
            writer.text(tag::TEXT, "only D, F and G are supported");
        });
    }

    fn on_instruction(&mut self, instruction: &Instruction) {
        match self.earlier(instruction) {
            // The answer to the first will do for both.
            Some((request, _)) if instruction.repeated && !request.answered => {}
            Some(_) if instruction.repeated => self.restate(instruction, b'I', None),
            Some(_) if instruction.kind == RequestKind::New => {
                self.restate(instruction, b'8', Some(RejectCause::Duplicate));
            }
            Some(_) => self.reject(instruction, RejectCause::Duplicate),
            None => match self.action(instruction) {
                Ok(action) => self.take(instruction, action),
                Err(cause) => self.reject(instruction, cause),
            },
        }
    }

    /// The request that has had this one's ClOrdID. One whose order ended on an earlier day counts
    /// only if this repeats it, since an OMS may use its ClOrdIDs again each day.
    fn earlier(&self, instruction: &Instruction) -> Option<(&OmsRequest, &OrderHistory)> {
        let is_repeated = |request: &OmsRequest| match (request.action, instruction.terms) {
            _ if !instruction.repeated => false,
            (Action::New(first), Some(Ok(terms))) => {
                first == terms && instruction.kind == RequestKind::New
            }
            (Action::New(_), _) => false,
            _ => request.ids.orig == instruction.ids.orig,
        };
        let found = self.recorder.state.find_any(&instruction.ids.own);
        found.filter(|(request, _)| !request.retired || is_repeated(request))
    }

    /// What to ask of the engine, which makes every check that needs more than a ClOrdID.
    fn action(&self, instruction: &Instruction) -> Result<Action, RejectCause> {
        let (state, terms) = (&self.recorder.state, instruction.terms.transpose()?);
        // Cancels are taken up to twice the limit, so that orders can still be cancelled.
        let limit = self.settings.max_requests * if terms.is_some() { 1 } else { 2 };
        if state.current_requests() >= limit {
            return Err(RejectCause::TooMany);
        }
        let order = state.find(&instruction.ids.orig).map(|(_, history)| history.order);
        match (terms, order) {
            (Some(terms), _) if instruction.kind == RequestKind::New => Ok(Action::New(terms)),
            (_, None) => Err(RejectCause::UnknownOrder),
            (None, Some(order)) => Ok(Action::Cancel(order.id)),
            (Some(mut terms), Some(mut order)) => {
                // The engine has filled in the account of an order that named none.
                if terms.account.is_empty() {
                    terms.account = order.terms.account;
                }
                order.terms.qty = terms.qty;
                order.terms.price = terms.price;
                if order.terms != terms {
                    return Err(NOT_REPLACEABLE);
                }
                let price = terms.order_type.has_price().then_some(terms.price);
                Ok(Action::Replace { order: order.id, qty: Some(terms.qty), price })
            }
        }
    }

    fn take(&mut self, instruction: &Instruction, action: Action) {
        let (counters, now) = (&mut self.recorder.state.counters, self.recorder.now);
        let next = match action {
            Action::New(_) => &mut counters.next_order,
            _ => &mut counters.next_change,
        };
        let id = RequestId(std::mem::replace(next, *next + 1));
        let Instruction { operator, repeated, age, delay, .. } = *instruction;
        let (ids, made) =
            (instruction.ids.clone(), now.wall.saturating_sub(age.saturating_add(delay)));
        let request =
            OmsRequest { id, action, operator, ids, made, answered: false, retired: false };
        let first =
            Request { sent_at: Some(now.mono.saturating_sub(delay)), ..request.to_engine() };
        self.recorder.pending.submit(if repeated { self.retry(&request) } else { first });
        self.recorder.record(Entry::Requested(request));
    }

    /// A request as it is repeated: with its true age, so that the engine can refuse a stale one.
    pub(crate) fn retry(&self, request: &OmsRequest) -> Request {
        let now = self.recorder.now;
        let age_ms = (now.wall.saturating_sub(request.made) / MILLISECOND).min(1 << 31) as u32;
        Request { retry_age_ms: Some(age_ms), sent_at: Some(now.mono), ..request.to_engine() }
    }

    /// Answers a ClOrdID that has been used with its order's current state.
    fn restate(&mut self, instruction: &Instruction, kind: u8, cause: Option<RejectCause>) {
        let (id, time) = (self.own_exec_id(), self.recorder.now.wall);
        if let Some((request, history)) = self.recorder.state.find_any(&instruction.ids.own) {
            let (ids, reason) = (&request.ids, cause.map(Into::into));
            let execution = Execution { id, kind, history, ids, last: None, reason, time };
            let message = execution.encode(&mut self.writer);
            self.send_or_queue(&message);
        }
    }

    fn reject(&mut self, instruction: &Instruction, cause: RejectCause) {
        let (kind, ids, time) = (instruction.kind, &instruction.ids, self.recorder.now.wall);
        let message = if kind == RequestKind::New {
            let id = self.own_exec_id();
            order_reject(&mut self.writer, instruction, id, cause.into(), time)
        } else {
            let order = self.recorder.state.find(&ids.orig).map(|(_, history)| &history.order);
            change_reject(&mut self.writer, kind, ids, order, cause.into(), time)
        };
        self.send_or_queue(&message);
    }
}
