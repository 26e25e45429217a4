//! OrderMassActionRequest.

use postern_api::Side;

use super::Settings;
use crate::acceptor::Desk;
use crate::control::{Phase, Rule};
use crate::fix::{Checked, Draft, Execution, Gateway, Message, client_id, side, tag, timestamp};
use crate::market::{Canceller, ClientId, Order, Refusal};
use crate::offence::{Offence, Outcome};

/// The ExecRestatementReason of each cancel.
const MASS_ACTION: u16 = 202;

// Values of MassActionRejectReason.
const UNKNOWN_SECURITY: u16 = 1;
const OTHER: u16 = 99;

impl Gateway<Settings> {
    pub(super) fn mass_cancel(&mut self, desk: &mut Desk, m: &Message) -> Checked {
        let id = client_id(m, tag::CL_ORD_ID)?;
        m.text(tag::MARKET_SEGMENT_ID)?;
        m.one_of(tag::MASS_ACTION_TYPE, &["3"])?;
        m.one_of(tag::MASS_ACTION_SCOPE, &["6"])?;
        m.check_time(tag::TRANSACT_TIME)?;
        let side = m.optional(tag::SIDE, |_| side(m))?;
        if self.reject_on_cue(desk, m, id)? {
            return Ok(());
        }
        let refusal = self.cancel_matching(desk, id, m.get(tag::SYMBOL), side).err();
        refusal.iter().for_each(|why| why.record_for(desk, id));
        let report = Draft::new("BZ")
            .with(tag::CL_ORD_ID, id)
            .with(tag::MASS_ACTION_REPORT_ID, self.next_exec_id(desk, ""))
            .with(tag::MASS_ACTION_TYPE, 3)
            .with(tag::MASS_ACTION_SCOPE, 6)
            .with(tag::MASS_ACTION_RESPONSE, u8::from(refusal.is_none()))
            .maybe(tag::MASS_ACTION_REJECT_REASON, refusal.as_ref().map(|why| why.code))
            .with(tag::TRANSACT_TIME, timestamp(desk.now.wall))
            .maybe(tag::TEXT, refusal.map(|why| why.text));
        self.publish(desk, report);
        Ok(())
    }

    fn cancel_matching(
        &mut self,
        desk: &mut Desk,
        id: ClientId,
        symbol: Option<&str>,
        side: Option<Side>,
    ) -> Outcome {
        self.blotter.claim(id).map_err(|refusal| Offence::refused(OTHER, refusal))?;
        let instrument = symbol.map(|symbol| desk.market.instruments.by_symbol_alone(symbol));
        if instrument == Some(None) {
            return Err(Offence::new(UNKNOWN_SECURITY, Rule::Order, "the symbol is unknown"));
        } else if desk.market.phase == Phase::Closed {
            return Err(Offence::refused(OTHER, Refusal::Closed));
        }
        self.faults.check_mass_request(OTHER)?;
        let chosen = |order: &Order| {
            instrument.flatten().is_none_or(|instrument| instrument == order.instrument)
                && side.is_none_or(|side| side == order.side)
                && !order.tif.outlasts_day()
        };
        for order in desk.market.withdraw_all(desk.member(), Canceller::MassCancel, chosen) {
            self.report(desk, &Order { leaves: 0, ..order }, Execution::removal(Some(MASS_ACTION)));
        }
        Ok(())
    }
}
