//! What each business message from the venue comes to.

use postern_api::OrderState;
use postern_fix::{Message, tag};

use super::reports::Reading;
use super::{Fix, FixVenue};
use crate::session::link::Context;
use crate::{Event, ExecType, Fault, Host, MessageId, Notice, ReportFields};

impl<F: FixVenue> Fix<F> {
    #[inline]
    pub(super) fn on_business(&mut self, message: &Message, cx: &mut Context<impl Host>) {
        let origin = MessageId::new(cx.link.sequence.stream, message.number.unwrap_or(0));
        if !matches!(message.kind, b"8" | b"9" | b"j" | b"3") {
            return self.venue.other(message, cx.host);
        }
        let reading = Reading::<F>::of(message);
        let fields = reading.fields(origin);
        let exec_type = match message.kind {
            b"8" if reading.is_status() => return self.on_status(&reading, fields, cx.host),
            b"8" => match reading.exec_type(&fields.terms) {
                Ok(Some(exec_type)) => exec_type,
                Ok(None) => return,
                Err(what) => {
                    let fault = Fault::coded(what, message.number.unwrap_or(0), b"");
                    return cx.host.notice(Notice::Trouble(fault));
                }
            },
            _ if fields.request.is_some_and(|cl_ord_id| cl_ord_id.id().is_order()) => {
                ExecType::Rejected(reading.reason())
            }
            _ => ExecType::ChangeRejected(reading.reason()),
        };
        if self.is_drop_copy() && message.kind != b"3" {
            let (execution, report) = reading.copy(&fields, exec_type);
            cx.host.event(Event::Copy(fields, execution, report));
        } else if message.kind != b"8"
            || fields.order != fields.request && matches!(exec_type, ExecType::Rejected(_))
        {
            let ReportFields { request, repeated, .. } = fields;
            let fields = ReportFields { request, repeated, origin, ..ReportFields::default() };
            self.on_refusal(&reading, fields, cx.host);
        } else {
            cx.host.event(Event::Order(fields, exec_type));
        }
    }

    fn on_refusal(&mut self, reading: &Reading<F>, fields: ReportFields, host: &mut impl Host) {
        let number = reading.message.count(tag::REF_SEQ_NUM);
        let text = reading.message.get(tag::TEXT).unwrap_or_default();
        if self.logon.question.take_if(|question| Some(question.number) == number).is_some() {
            host.notice(Notice::Trouble(Fault::quoted("status request refused", text)));
            host.event(Event::InquiryRefused);
        } else if self.logon.mass_cancel.take_if(|sent| Some(*sent) == number).is_some() {
            host.notice(Notice::Trouble(Fault::quoted("mass cancel refused", text)));
            host.event(Event::MassCancelRefused);
        } else {
            host.event(Event::Refused(fields, number, reading.reason()));
        }
    }

    /// Answers to an older question than the last are stale.
    fn on_status(&mut self, reading: &Reading<F>, fields: ReportFields, host: &mut impl Host) {
        let (message, list) = (reading.message, reading.message.count(tag::MASS_STATUS_REQ_ID));
        let Some(question) = self.logon.question.filter(|question| match question.single {
            true => list.is_none() && fields.request == question.order,
            false => list == Some(question.number),
        }) else {
            return;
        };
        // A rejection here stands for an order that the venue does not know, or for an empty list.
        let (state, changing) = reading.state();
        if !matches!(state, OrderState::Rejected | OrderState::Unknown) {
            let traded = fields.traded;
            host.event(Event::Status(crate::OrderStatus { fields, state, traded, changing }));
        }
        self.logon.statuses += 1;
        let total = message.count(tag::TOT_NUM_REPORTS).unwrap_or(u32::MAX);
        if question.single || message.flag(tag::LAST_RPT_REQUESTED) || self.logon.statuses >= total
        {
            self.logon.question = None;
            host.event(Event::Answered);
        }
    }
}
