//! The four kinds of reject: Reject, BusinessMessageReject, a rejected order and a cancel reject.

use postern_api::OrderState;

use super::request::{Action, Request};
use super::{Checked, Defect, Draft, Gateway, Message, NO_ORDER, Venue, Version};
use super::{client_id, ord_status, reason, tag, timestamp};
use crate::acceptor::Context;
use crate::market::{ClientId, Refusal};
use crate::rejection::Rejection;

// Values of OrdRejReason.
pub(super) const OTHER_ORDER: u16 = 0;
pub(super) const UNKNOWN_SYMBOL: u16 = 1;
const EXCHANGE_CLOSED: u16 = 2;
const DUPLICATE_ORDER: u16 = 6;

// Values of CxlRejReason.
pub(super) const TOO_LATE: u16 = 0;
const UNKNOWN_ORDER: u16 = 1;
pub(super) const OTHER_CANCEL: u16 = 2;

pub(super) fn refused_order(refusal: Refusal) -> Rejection {
    let code = match refusal {
        Refusal::Duplicate => DUPLICATE_ORDER,
        Refusal::Closed => EXCHANGE_CLOSED,
        _ => OTHER_ORDER,
    };
    Rejection::refused(code, refusal)
}

pub(super) fn refused_change(refusal: Refusal) -> Rejection {
    let code = match refusal {
        Refusal::TooLate => TOO_LATE,
        Refusal::UnknownOrder => UNKNOWN_ORDER,
        _ => OTHER_CANCEL,
    };
    Rejection::refused(code, refusal)
}

/// The BusinessMessageReject of a request, whose own id is `id`.
pub(crate) fn business_reject(m: &Message, id: &str, why: Rejection) -> Checked<Draft> {
    Ok(Draft::new("j")
        .with(tag::REF_SEQ_NUM, m.text(tag::MSG_SEQ_NUM)?)
        .with(tag::REF_MSG_TYPE, m.kind())
        .with(tag::BUSINESS_REJECT_REF_ID, id)
        .with(tag::BUSINESS_REJECT_REASON, why.code)
        .with(tag::TEXT, why.text))
}

impl<V: Venue> Gateway<V> {
    pub fn reject_message(&mut self, cx: &mut Context, number: u64, m: &Message, why: &Defect) {
        let Rejection { code, rule, text } = &why.rejection;
        rule.inspect(|&rule| cx.violation(rule, format!("message {number}: {text}")));
        let has_code = V::VERSION == Version::Fix44 || *code <= reason::MSG_TYPE;
        let reject = Draft::new("3")
            .with(tag::REF_SEQ_NUM, number)
            .maybe(tag::REF_TAG_ID, why.tag)
            .with(tag::REF_MSG_TYPE, m.kind())
            .maybe(tag::SESSION_REJECT_REASON, has_code.then_some(code))
            .with(tag::TEXT, text);
        self.publish(cx, reject);
    }

    /// Carries out an armed `reject-next`. Returns whether the request has had its answer.
    pub fn reject_if_armed(&mut self, cx: &mut Context, m: &Message) -> Checked<bool> {
        let Some((why, consumed)) = self.faults.reject_next.take() else { return Ok(false) };
        if !consumed {
            return Err(Defect { tag: None, rejection: Rejection { code: reason::OTHER, ..why } });
        }
        let id = client_id(m, tag::CL_ORD_ID)?;
        if let Err(refusal) = self.orders.claim(id) {
            refused_order(refusal).record_for(cx, id);
        }
        self.publish_and_copy(cx, business_reject(m, &id, why)?);
        Ok(true)
    }

    pub(super) fn reject_request(&mut self, cx: &mut Context, request: &Request, why: &Rejection) {
        why.record_for(cx, request.id);
        let reject = match request.action {
            Action::New(_) => self.order_reject(cx, request).with(tag::ORD_REJ_REASON, why.code),
            Action::Cancel(named) | Action::Replace(named, _) => {
                self.cancel_reject(cx, request, named).with(tag::CXL_REJ_REASON, why.code)
            }
        };
        let reject = reject
            .with(tag::CL_ORD_ID, request.id)
            .with(tag::SYMBOL, request.symbol)
            .maybe(tag::SIDE, request.message.get(tag::SIDE))
            .with(tag::TRANSACT_TIME, timestamp(cx.now.wall))
            .with(tag::TEXT, &why.text);
        self.publish_and_copy(cx, reject.labelled(&request.labels));
    }

    fn order_reject(&mut self, cx: &Context, request: &Request) -> Draft {
        let m = request.message;
        let reject = Draft::new("8")
            .with(tag::ORDER_ID, NO_ORDER)
            .with(tag::EXEC_ID, self.next_exec_id(cx, request.symbol))
            .maybe(tag::EXEC_TRANS_TYPE, (V::VERSION == Version::Fix42).then_some(0))
            .with(tag::EXEC_TYPE, '8')
            .with(tag::ORD_STATUS, '8')
            .with(tag::TIME_IN_FORCE, m.get(tag::TIME_IN_FORCE).unwrap_or("0"));
        let echoed = [
            tag::ORDER_QTY,
            tag::ORD_TYPE,
            tag::PRICE,
            tag::STOP_PX,
            tag::MIN_QTY,
            tag::MAX_FLOOR,
            tag::EXPIRE_DATE,
        ];
        let reject = echoed.iter().fold(reject, |reject, &tag| reject.maybe(tag, m.get(tag)));
        reject.with(tag::CUM_QTY, 0).with(tag::LEAVES_QTY, 0).with(tag::AVG_PX, 0)
    }

    fn cancel_reject(&self, cx: &Context, request: &Request, named: ClientId) -> Draft {
        let order = self.orders.find(&named).map(|id| &cx.market.ledger()[id]);
        let order = order.filter(|order| order.state != OrderState::Rejected);
        let is_cancel = matches!(request.action, Action::Cancel(_));
        Draft::new("9")
            .with(tag::ORDER_ID, order.map_or(NO_ORDER.to_owned(), |order| order.id.to_string()))
            .with(tag::ORIG_CL_ORD_ID, named)
            .with(tag::ORD_STATUS, order.map_or('8', ord_status))
            .with(tag::CXL_REJ_RESPONSE_TO, if is_cancel { 1 } else { 2 })
    }
}
