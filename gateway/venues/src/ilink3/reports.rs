//! CME's business messages, as events.

use postern_api::session::ClOrdId;
use postern_api::{
    Account, Cause, Date, Name, OrderState, OrderType, Price, Reason, Side, Terms, TimeInForce,
};

use super::wire::{
    self, BooleanNULL, BusinessReject521, DecodeError, ExecutionReportStatus532, Message,
    OrderStatus,
};
use super::{Ilink3, frame};
use crate::reported::cl_ord_id;
use crate::session::replayer::Numbered;
use crate::{
    DisplayFactor, Event, ExecType, Fault, Host, MessageId, Notice, ReportFields, reported,
};

/// The BusinessRejectReason for an instrument that CME does not list, or no longer.
const UNKNOWN_SECURITY: u16 = 2;

/// The ids that every report has.
macro_rules! ids {
    ($m:expr, $origin:expr) => {
        ReportFields {
            order: cl_ord_id($m.cl_ord_id()),
            venue_id: $m.order_id(),
            origin: $origin,
            ..ReportFields::default()
        }
    };
}

/// The ids and the terms of a report that repeats its whole order. Fills have no DisplayQty or
/// MinQty, and pending changes no StopPx, so those give the three themselves.
macro_rules! fields {
    ($m:expr, $origin:expr, $dialect:expr) => {
        fields!($m, $origin, $dialect, $m.stop_px(), $m.display_qty(), $m.min_qty())
    };
    ($m:expr, $origin:expr, $dialect:expr, $stop:expr, $display:expr, $min_qty:expr) => {{
        let factor = $dialect.settings.display_factor($m.security_id());
        let price = quoted(factor, $m.price().into());
        let mut terms = terms($m.side(), $m.order_qty(), price, $m.time_in_force());
        terms.order_type = order_type($m.ord_type());
        terms.stop = quoted(factor, $stop);
        terms.display = $display.unwrap_or(0);
        terms.expiry = $m.expire_date().and_then(Date::from_days);
        terms.account = $dialect.parties.account_of($m.party_details_list_req_id());
        ReportFields {
            request: ClOrdId::echoed($m.order_request_id()),
            security_id: Some($m.security_id()),
            terms: reported::as_requested(with_min_qty(terms, $min_qty)),
            ..ids!($m, $origin)
        }
    }};
}

/// The same, of a report that also has the sum of the fills.
macro_rules! tallied {
    ($m:expr, $origin:expr, $dialect:expr) => {
        ReportFields { traded: $m.cum_qty().into(), ..fields!($m, $origin, $dialect) }
    };
}

macro_rules! pending {
    ($m:expr, $origin:expr, $dialect:expr) => {
        fields!($m, $origin, $dialect, None, $m.display_qty(), $m.min_qty())
    };
}

macro_rules! fill {
    ($m:expr, $origin:expr, $dialect:expr) => {{
        let (qty, leaves) = ($m.last_qty().into(), $m.leaves_qty().into());
        let price = $dialect.settings.display_factor($m.security_id()).to_quoted($m.last_px());
        let traded = $m.cum_qty().saturating_sub($m.last_qty()).into();
        let fields = fields!($m, $origin, $dialect, $m.stop_px(), None::<u32>, None);
        let exec_type = ExecType::Filled { trade: $m.sec_exec_id(), qty, price, leaves };
        (ReportFields { traded, time: $m.transact_time(), ..fields }, exec_type)
    }};
}

macro_rules! addendum {
    ($m:expr, $origin:expr, $dialect:expr) => {{
        let (trade, qty) = ($m.sec_exec_id(), $m.last_qty().into());
        let price = $dialect.settings.display_factor($m.security_id()).to_quoted($m.last_px());
        let exec_type = if $m.exec_type() == wire::ExecTypTrdCxl::TRADE_CANCEL {
            ExecType::Busted { trade, qty, price }
        } else {
            let original = $m.orig_secondary_execution_id().unwrap_or(trade);
            ExecType::Corrected { trade, original, qty, price }
        };
        let account = $dialect.parties.account_of($m.party_details_list_req_id());
        let terms = terms($m.side(), 0, Price::default(), None).with_account(account);
        let security_id = Some($m.security_id());
        (ReportFields { security_id, terms, ..ids!($m, $origin) }, exec_type)
    }};
}

macro_rules! change_reject {
    ($m:expr, $origin:expr) => {
        (
            ReportFields { request: ClOrdId::echoed($m.order_request_id()), ..ids!($m, $origin) },
            ExecType::ChangeRejected(Reason::venue($m.cxl_rej_reason(), $m.text())),
        )
    };
}

impl Ilink3 {
    /// Hands the events in a business message to the host.
    #[inline]
    pub(super) fn report(&mut self, numbered: Numbered, host: &mut impl Host) -> Result<(), Fault> {
        let bytes = numbered.bytes;
        let message = match Message::decode(bytes) {
            Err(DecodeError::UnknownTemplate(_)) => return Ok(()),
            decoded => decoded.map_err(|_| frame::undecodable(bytes))?,
        };
        // The low bits count the orders of one mass cancel report.
        let origin = MessageId::new(numbered.stream, numbered.number);
        let (fields, exec_type) = match message {
            // A stop is acknowledged again when it triggers, which is no news to an open order.
            Message::ExecutionReportNew522(m) => {
                let fields = ReportFields { time: m.transact_time(), ..fields!(m, origin, self) };
                (self.with_account(fields), ExecType::Accepted)
            }
            // A spread's legs (527, 550) repeat its fill. The engine books them from that.
            Message::ExecutionReportTradeOutright525(m) => fill!(m, origin, self),
            Message::ExecutionReportTradeSpread526(m) => fill!(m, origin, self),
            Message::ExecutionReportCancel534(m) => (
                tallied!(m, origin, self),
                ExecType::Cancelled(m.exec_restatement_reason().map(unasked)),
            ),
            Message::ExecutionReportModify531(m) => {
                (tallied!(m, origin, self), ExecType::Replaced { leaves: m.leaves_qty().into() })
            }
            Message::ExecutionReportReject523(m) => (
                self.with_account(fields!(m, origin, self)),
                ExecType::Rejected(Reason::venue(m.ord_rej_reason(), m.text())),
            ),
            Message::ExecutionReportElimination524(m) => {
                (tallied!(m, origin, self), ExecType::Expired)
            }
            Message::OrderCancelReject535(m) => change_reject!(m, origin),
            Message::OrderCancelReplaceReject536(m) => change_reject!(m, origin),
            Message::ExecutionReportPendingCancel564(m) => {
                (pending!(m, origin, self), ExecType::CancelPending)
            }
            Message::ExecutionReportPendingReplace565(m) => {
                (pending!(m, origin, self), ExecType::ReplacePending)
            }
            Message::ExecutionReportTradeAddendumOutright548(m) => addendum!(m, origin, self),
            Message::ExecutionReportTradeAddendumSpread549(m) => addendum!(m, origin, self),
            other => {
                return self.other(other, origin, host).map_err(|_| frame::undecodable(bytes));
            }
        };
        host.event(Event::Order(fields, exec_type));
        Ok(())
    }

    /// Gives the first answer to an order the account of the party details before it.
    #[inline]
    fn with_account(&mut self, mut fields: ReportFields) -> ReportFields {
        if !self.defined_account.is_empty() {
            fields.terms.account = std::mem::take(&mut self.defined_account);
        }
        fields
    }

    fn business_reject(&mut self, m: BusinessReject521, origin: MessageId, host: &mut impl Host) {
        let (code, id) = (m.business_reject_reason(), m.business_reject_ref_id());
        let names_it =
            |number: &mut u32| m.ref_seq_num() == Some(*number) || id == Some((*number).into());
        if self.registration.on_reject(&m, host) {
            return;
        } else if self.question.take_if(names_it).is_some() {
            // A contract that has expired has no orders.
            if code == UNKNOWN_SECURITY {
                return host.event(Event::Answered);
            }
            host.notice(Notice::Trouble(Fault::coded("status request refused", code, m.text())));
            return host.event(Event::InquiryRefused);
        } else if m.ref_msg_type() == b"CA" {
            host.notice(Notice::Trouble(Fault::coded("mass cancel refused", code, m.text())));
            return host.event(Event::MassCancelRefused);
        }
        let request = id.and_then(ClOrdId::echoed);
        let fields = ReportFields { request, origin, ..ReportFields::default() };
        host.event(Event::Refused(fields, m.ref_seq_num(), Reason::venue(code, m.text())));
    }

    fn other(
        &mut self,
        message: Message,
        origin: MessageId,
        host: &mut impl Host,
    ) -> Result<(), DecodeError> {
        match message {
            Message::BusinessReject521(m) => self.business_reject(m, origin, host),
            Message::PartyDetailsDefinitionRequestAck519(m) => {
                match m.party_details_list_req_id() {
                    0 => {
                        let role = wire::PartyDetailRole::CUSTOMER_ACCOUNT;
                        let party = m.no_party_details()?.find(|it| it.party_detail_role() == role);
                        let account = party.map(|it| reported::account(it.party_detail_id()));
                        self.defined_account = account.unwrap_or_default();
                    }
                    id => self.registration.on_ack(id),
                }
            }
            Message::ExecutionReportStatus532(m) => self.status(m, origin, host),
            Message::OrderMassActionReport562(m) => {
                if m.mass_action_response() == wire::MassActionResponse::REJECTED {
                    let code = m.mass_action_reject_reason().unwrap_or(0);
                    host.notice(Notice::Trouble(Fault::coded("mass cancel refused", code, b"")));
                    host.event(Event::MassCancelRefused);
                }
                for (entry, index) in m.no_affected_orders()?.zip(0..) {
                    let fields = ReportFields {
                        order: cl_ord_id(entry.orig_ci_ord_id()),
                        venue_id: entry.affected_order_id(),
                        origin: MessageId { number: origin.number + index, ..origin },
                        removed: Some(entry.cxl_quantity().into()),
                        ..ReportFields::default()
                    };
                    let reason = Some(Cause::MassCancel.into());
                    host.event(Event::Order(fields, ExecType::Cancelled(reason)));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn status(&mut self, m: ExecutionReportStatus532, origin: MessageId, host: &mut impl Host) {
        let id = m.mass_status_req_id().or(m.ord_status_req_id());
        if id.is_none() || id != self.question.map(u64::from) {
            return;
        }
        let changing =
            [OrderStatus::PENDING_CANCEL, OrderStatus::PENDING_REPLACE].contains(&m.ord_status());
        let state = match m.ord_status() {
            OrderStatus::UNDEFINED => None,
            OrderStatus::FILLED => Some(OrderState::Filled),
            OrderStatus::CANCELLED => Some(OrderState::Cancelled),
            OrderStatus::REJECTED => Some(OrderState::Rejected),
            OrderStatus::EXPIRED => Some(OrderState::Expired),
            _ => Some(OrderState::Open),
        };
        if let Some(state) = state {
            let (mut fields, traded) = (fields!(m, origin, self), m.cum_qty().into());
            // These may be the party details of our question, and not those of the order.
            if m.party_details_list_req_id() == self.parties.of(&Account::default()).0 {
                fields.terms.account = Account::default();
            }
            host.event(Event::Status(crate::OrderStatus { fields, state, traded, changing }));
        }
        if m.mass_status_req_id().is_none() || m.last_rpt_requested() == Some(BooleanNULL::TRUE) {
            self.question = None;
            host.event(Event::Answered);
        }
    }
}

#[inline]
fn terms(side: wire::SideReq, qty: u32, price: Price, tif: Option<wire::TimeInForce>) -> Terms {
    let side = if side == wire::SideReq::SELL { Side::Sell } else { Side::Buy };
    Terms::limit(Name::default(), side, qty.into(), price).with_tif(match tif {
        Some(wire::TimeInForce::GOOD_TILL_CANCEL) => TimeInForce::Gtc,
        Some(wire::TimeInForce::GOOD_TILL_DATE) => TimeInForce::Gtd,
        Some(wire::TimeInForce::FILL_AND_KILL) => TimeInForce::Ioc,
        Some(wire::TimeInForce::FILL_OR_KILL) => TimeInForce::Fok,
        _ => TimeInForce::Day,
    })
}

#[inline]
fn quoted(factor: DisplayFactor, wire: Option<i64>) -> Price {
    wire.map_or(Price::default(), |wire| factor.to_quoted(wire))
}

/// A fill-and-kill whose minimum is the whole order is a fill-or-kill.
#[inline]
fn with_min_qty(terms: Terms, min_qty: Option<u32>) -> Terms {
    match min_qty {
        Some(least) if terms.tif == TimeInForce::Ioc && u64::from(least) == terms.qty => {
            terms.with_tif(TimeInForce::Fok)
        }
        least => terms.with_min_qty(least.unwrap_or(0)),
    }
}

/// Reports have no code for a stop order: it shows as a stop-limit at its protection price.
#[inline]
fn order_type(code: Option<wire::OrderType>) -> OrderType {
    use wire::OrderType as Code;
    match code {
        Some(Code::MARKET_WITH_PROTECTION | Code::MARKET_WITH_LEFTOVER_AS_LIMIT) => {
            OrderType::Market
        }
        Some(Code::STOP_LIMIT) => OrderType::StopLimit,
        _ => OrderType::Limit,
    }
}

fn unasked(reason: wire::ExecReason) -> Reason {
    match reason {
        wire::ExecReason::CANCEL_ON_DISCONNECT => Cause::Disconnect.into(),
        wire::ExecReason::SELF_MATCH_PREVENTION_OLDEST_ORDER_CANCELLED
        | wire::ExecReason::SELF_MATCH_PREVENTION_NEWEST_ORDER_CANCELLED => {
            Reason::venue(reason.0.into(), b"cancelled to prevent a self-match")
        }
        _ => Reason::venue(reason.0.into(), b"cancelled unasked"),
    }
}
