//! An application message from the OMS: recognised, refused, or noted and passed on.

use postern_api::session::MILLISECOND;
use postern_api::{Action, Escaped, Request, RequestId, Terms};
use postern_fix::{Message, Refusal, tag};

use crate::book::{Ask, Story};
use crate::instruction::{Instruction, Objection, Verb};
use crate::note::Entry;
use crate::spelling::{Execution, change_reject, order_reject};
use crate::{ClientSession, Notice};

const UNCONFIRMED: Refusal = Refusal(99, None, "Too many reports await a TestRequest's answer");
/// The BusinessRejectReason for a MsgType that is not supported.
const UNSUPPORTED_TYPE: u32 = 3;

impl ClientSession {
    pub(crate) fn on_application(&mut self, message: &Message) {
        let delay = self.transit.observe(message, self.clerk.now.mono);
        let verb = match message.kind {
            b"3" | b"j" => {
                let number = message.count(tag::REF_SEQ_NUM).unwrap_or(0);
                let text = Escaped(message.get(tag::TEXT).unwrap_or_default()).to_string();
                return self.notices.push(Notice::Rejected(number, text));
            }
            _ if self.clerk.book.post.is_full() => {
                return self.session.reject(message, UNCONFIRMED, &mut self.clerk);
            }
            b"D" => Verb::New,
            b"F" => Verb::Cancel,
            b"G" => Verb::Replace,
            _ => return self.decline(message),
        };
        match Instruction::read(verb, message) {
            Ok(instruction) => {
                let terms = instruction.terms.map(|terms| self.identify(terms?, message));
                self.on_instruction(&Instruction { terms, delay, ..instruction });
            }
            Err(refusal) => self.session.reject(message, refusal, &mut self.clerk),
        }
    }

    fn identify(&self, terms: Terms, message: &Message) -> Result<Terms, Objection> {
        let tag = self.identities.contradiction(terms.instrument, message);
        tag.map_or(Ok(terms), |tag| Err(Objection::Contradiction(tag)))
    }

    fn decline(&mut self, message: &Message) {
        self.session.send(b"j", &mut self.clerk, |writer| {
            writer.number(tag::REF_SEQ_NUM, message.number.unwrap_or(0));
            writer.text(tag::REF_MSG_TYPE, message.kind);
            writer.number(tag::BUSINESS_REJECT_REASON, UNSUPPORTED_TYPE);
            writer.text(tag::TEXT, "only D, F and G are supported");
        });
    }

    fn on_instruction(&mut self, instruction: &Instruction) {
        match self.earlier(instruction) {
            // The answer to the first will do for both.
            Some((ask, _)) if instruction.repeated && !ask.answered => {}
            Some(_) if instruction.repeated => self.restate(instruction, b'I', None),
            Some(_) if instruction.verb == Verb::New => {
                self.restate(instruction, b'8', Some(Objection::Duplicate));
            }
            Some(_) => self.object(instruction, Objection::Duplicate),
            None => match self.action(instruction) {
                Ok(action) => self.take(instruction, action),
                Err(objection) => self.object(instruction, objection),
            },
        }
    }

    /// The request that has had this one's ClOrdID. One whose order ended on an earlier day counts
    /// only if this repeats it, since an OMS may use its ClOrdIDs again each day.
    fn earlier(&self, instruction: &Instruction) -> Option<(&Ask, &Story)> {
        let is_repeated = |ask: &Ask| match (ask.action, instruction.terms) {
            _ if !instruction.repeated => false,
            (Action::New(first), Some(Ok(terms))) => {
                first == terms && instruction.verb == Verb::New
            }
            (Action::New(_), _) => false,
            _ => ask.former == instruction.former,
        };
        let found = self.clerk.book.remembered(instruction.name);
        found.filter(|(ask, _)| !ask.bygone || is_repeated(ask))
    }

    /// What to ask of the engine, which makes every check that needs more than a ClOrdID.
    fn action(&self, instruction: &Instruction) -> Result<Action, Objection> {
        let (book, terms) = (&self.clerk.book, instruction.terms.transpose()?);
        // Cancels have as much room again.
        if book.current_asks() >= self.max_requests * if terms.is_some() { 1 } else { 2 } {
            return Err(Objection::TooMany);
        }
        let order = book.named(instruction.former).map(|(_, story)| story.order);
        match (terms, order) {
            (Some(terms), _) if instruction.verb == Verb::New => Ok(Action::New(terms)),
            (_, None) => Err(Objection::UnknownOrder),
            (None, Some(order)) => Ok(Action::Cancel(order.id)),
            (Some(mut terms), Some(mut order)) => {
                // The engine has filled in the account of an order that named none.
                if terms.account.is_empty() {
                    terms.account = order.terms.account;
                }
                (order.terms.qty, order.terms.price) = (terms.qty, terms.price);
                if order.terms != terms {
                    return Err(Objection::Unsupported("only OrderQty and Price can be replaced"));
                }
                let price = terms.order_type.has_price().then_some(terms.price);
                Ok(Action::Replace { order: order.id, qty: Some(terms.qty), price })
            }
        }
    }

    fn take(&mut self, instruction: &Instruction, action: Action) {
        let (counts, now) = (&mut self.clerk.book.counts, self.clerk.now);
        let next = match action {
            Action::New(_) => &mut counts.next_order,
            _ => &mut counts.next_change,
        };
        let id = RequestId(std::mem::replace(next, *next + 1));
        let (name, former) = (instruction.name.into(), instruction.former.into());
        let made = now.wall.saturating_sub(instruction.age.saturating_add(instruction.delay));
        let operator = instruction.operator;
        let ask = Ask { id, action, operator, name, former, made, answered: false, bygone: false };
        let first =
            Request { sent_at: Some(now.mono.saturating_sub(instruction.delay)), ..ask.request() };
        self.clerk.gate.ask(if instruction.repeated { self.retry(&ask) } else { first });
        self.clerk.record(Entry::Asked(ask));
    }

    /// A request as it is repeated: with its true age, so that the engine can refuse a stale one.
    pub(crate) fn retry(&self, ask: &Ask) -> Request {
        let now = self.clerk.now;
        let age_ms = (now.wall.saturating_sub(ask.made) / MILLISECOND).min(1 << 31) as u32;
        Request { retry_age_ms: Some(age_ms), sent_at: Some(now.mono), ..ask.request() }
    }

    /// Answers a ClOrdID that has been used with how its order stands.
    fn restate(&mut self, instruction: &Instruction, kind: u8, objection: Option<Objection>) {
        let (id, why, time) = (self.own_exec_id(), objection.map(Into::into), self.clerk.now.wall);
        let Some((ask, story)) = self.clerk.book.remembered(instruction.name) else { return };
        let names = [&*ask.name, &*ask.former];
        let message =
            Execution { id, kind, story, names, last: None, why, time }.spell(&mut self.writer);
        self.post(&message);
    }

    fn object(&mut self, instruction: &Instruction, objection: Objection) {
        let (Instruction { verb, name, former, .. }, time) = (*instruction, self.clerk.now.wall);
        let message = if verb == Verb::New {
            let id = self.own_exec_id();
            order_reject(&mut self.writer, instruction, id, objection.into(), time)
        } else {
            let order = self.clerk.book.named(former).map(|(_, story)| &story.order);
            change_reject(&mut self.writer, (verb, [name, former]), order, objection.into(), time)
        };
        self.post(&message);
    }
}
