//! OrderMassActionRequest.

use postern_api::Side;

use super::Settings;
use crate::acceptor::Context;
use crate::control::{Phase, Rule};
use crate::fix::{Checked, Draft, Execution, Gateway, Message, client_id, side, tag, timestamp};
use crate::market::{Canceller, Order, Refusal};
use crate::rejection::{Outcome, Rejection};

/// The ExecRestatementReason of each cancel.
const MASS_ACTION: u16 = 202;

// Values of MassActionRejectReason.
const UNKNOWN_SECURITY: u16 = 1;
const OTHER: u16 = 99;

impl Gateway<Settings> {
    pub(super) fn mass_cancel(&mut self, cx: &mut Context, m: &Message) -> Checked {
        let id = client_id(m, tag::CL_ORD_ID)?;
        m.text(tag::MARKET_SEGMENT_ID)?;
        m.one_of(tag::MASS_ACTION_TYPE, &["3"])?;
        m.one_of(tag::MASS_ACTION_SCOPE, &["6"])?;
        m.check_time(tag::TRANSACT_TIME)?;
        let side = m.optional(tag::SIDE, |_| side(m))?;
        if self.reject_if_armed(cx, m)? {
            return Ok(());
        }
        let claimed = self.orders.claim(id).map_err(|refusal| Rejection::refused(OTHER, refusal));
        let refusal = claimed.and_then(|()| self.cancel_matching(cx, m, side)).err();
        refusal.iter().for_each(|why| why.record_for(cx, id));
        let report = Draft::new("BZ")
            .with(tag::CL_ORD_ID, id)
            .with(tag::MASS_ACTION_REPORT_ID, self.next_exec_id(cx, ""))
            .with(tag::MASS_ACTION_TYPE, 3)
            .with(tag::MASS_ACTION_SCOPE, 6)
            .with(tag::MASS_ACTION_RESPONSE, u8::from(refusal.is_none()))
            .maybe(tag::MASS_ACTION_REJECT_REASON, refusal.as_ref().map(|why| why.code))
            .with(tag::TRANSACT_TIME, timestamp(cx.now.wall))
            .maybe(tag::TEXT, refusal.map(|why| why.text));
        self.publish(cx, report);
        Ok(())
    }

    fn cancel_matching(&mut self, cx: &mut Context, m: &Message, side: Option<Side>) -> Outcome {
        let symbol = m.get(tag::SYMBOL);
        let instrument = symbol.map(|symbol| cx.market.instruments.by_symbol_alone(symbol));
        if instrument == Some(None) {
            return Err(Rejection::new(UNKNOWN_SECURITY, Rule::Order, "the symbol is unknown"));
        } else if cx.market.phase == Phase::Closed {
            return Err(Rejection::refused(OTHER, Refusal::Closed));
        }
        self.faults.check_mass_request(OTHER)?;
        let chosen = |order: &Order| {
            instrument.flatten().is_none_or(|instrument| instrument == order.instrument)
                && side.is_none_or(|side| side == order.side)
                && !order.tif.outlasts_day()
        };
        for order in cx.market.withdraw_all(cx.member(), Canceller::MassCancel, chosen) {
            self.report(cx, &Order { leaves: 0, ..order }, Execution::removal(Some(MASS_ACTION)));
        }
        Ok(())
    }
}
