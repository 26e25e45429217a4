//! CME's business messages, as events.

use postern_api::session::Key;
use postern_api::{
    Account, Cause, Date, Name, OrderState, OrderType, Price, Reason, Side, Terms, TimeInForce,
};

use super::wire::{self, BooleanNULL, DecodeError, Message, OrderStatus};
use super::{Settings, frame};
use crate::{Echo, Event, Fault, Host, Notice, Outcome, echoed};

#[derive(Default)]
pub struct Reports {
    /// The number of the status request that awaits its answer. Answers to older ones are stale.
    pub question: Option<u32>,
}

/// The ids that every report has.
macro_rules! ids {
    ($m:expr, $origin:expr) => {
        Echo {
            order: key($m.cl_ord_id()),
            venue_id: $m.order_id(),
            origin: $origin,
            ..Echo::default()
        }
    };
}

/// The ids and the terms of a report that repeats its whole order. Fills have no DisplayQty and
/// pending changes no StopPx, so those give the two themselves.
macro_rules! echo {
    ($m:expr, $origin:expr, $settings:expr) => {
        echo!($m, $origin, $settings, $m.stop_px(), $m.display_qty())
    };
    ($m:expr, $origin:expr, $settings:expr, $stop:expr, $display:expr) => {{
        let mut terms = terms($m.side(), $m.order_qty(), $m.price().into(), $m.time_in_force());
        terms.order_type = order_type($m.ord_type());
        terms.stop = Price::from_nanos($stop.unwrap_or(0));
        terms.display = $display.unwrap_or(0);
        terms.expiry = $m.expire_date().and_then(Date::from_days);
        terms.account = $settings.account_of($m.party_details_list_req_id());
        Echo {
            request: Key::echoed($m.order_request_id()),
            security_id: Some($m.security_id()),
            terms: echoed::as_asked(terms),
            ..ids!($m, $origin)
        }
    }};
}

/// The same, of a report that also has the sum of the fills.
macro_rules! tallied {
    ($m:expr, $origin:expr, $settings:expr) => {
        Echo { traded: $m.cum_qty().into(), ..echo!($m, $origin, $settings) }
    };
}

macro_rules! pending {
    ($m:expr, $origin:expr, $settings:expr) => {
        echo!($m, $origin, $settings, None::<i64>, $m.display_qty())
    };
}

macro_rules! fill {
    ($m:expr, $origin:expr, $settings:expr) => {{
        let (qty, leaves) = ($m.last_qty().into(), $m.leaves_qty().into());
        let price = Price::from_nanos($m.last_px());
        let traded = $m.cum_qty().saturating_sub($m.last_qty()).into();
        (
            Echo { traded, ..echo!($m, $origin, $settings, $m.stop_px(), None::<u32>) },
            Outcome::Filled { trade: $m.sec_exec_id(), qty, price, leaves },
        )
    }};
}

macro_rules! addendum {
    ($m:expr, $origin:expr, $settings:expr) => {{
        let (trade, qty) = ($m.sec_exec_id(), $m.last_qty().into());
        let price = Price::from_nanos($m.last_px());
        let outcome = if $m.exec_type() == wire::ExecTypTrdCxl::TRADE_CANCEL {
            Outcome::Busted { trade, qty, price }
        } else {
            let original = $m.orig_secondary_execution_id().unwrap_or(trade);
            Outcome::Corrected { trade, original, qty, price }
        };
        let account = $settings.account_of($m.party_details_list_req_id());
        let terms = terms($m.side(), 0, None, None).with_account(account);
        (Echo { security_id: Some($m.security_id()), terms, ..ids!($m, $origin) }, outcome)
    }};
}

macro_rules! change_reject {
    ($m:expr, $origin:expr) => {
        (
            Echo { request: Key::echoed($m.order_request_id()), ..ids!($m, $origin) },
            Outcome::ChangeRejected(Reason::venue($m.cxl_rej_reason(), $m.text())),
        )
    };
}

impl Reports {
    /// Hands the events in message `number` of the stream with this `rank` to the host.
    #[inline]
    pub fn translate(
        &mut self,
        settings: &Settings,
        bytes: &[u8],
        rank: u64,
        number: u32,
        host: &mut impl Host,
    ) -> Result<(), Fault> {
        let message = match Message::decode(bytes) {
            Err(DecodeError::UnknownTemplate(_)) => return Ok(()),
            decoded => decoded.map_err(|_| frame::undecodable(bytes))?,
        };
        // The low bits count the orders of one mass cancel report.
        let origin = (rank, u64::from(number) << 8);
        let (echo, outcome) = match message {
            // A stop is acknowledged again when it triggers, which is no news to an open order.
            Message::ExecutionReportNew522(m) => (echo!(m, origin, settings), Outcome::Accepted),
            // A spread's legs (527, 550) repeat its fill. They are journalled, and not counted.
            Message::ExecutionReportTradeOutright525(m) => fill!(m, origin, settings),
            Message::ExecutionReportTradeSpread526(m) => fill!(m, origin, settings),
            Message::ExecutionReportCancel534(m) => (
                tallied!(m, origin, settings),
                Outcome::Cancelled(m.exec_restatement_reason().map(unasked)),
            ),
            Message::ExecutionReportModify531(m) => {
                (tallied!(m, origin, settings), Outcome::Replaced { leaves: m.leaves_qty().into() })
            }
            Message::ExecutionReportReject523(m) => (
                echo!(m, origin, settings),
                Outcome::Rejected(Reason::venue(m.ord_rej_reason(), m.text())),
            ),
            Message::ExecutionReportElimination524(m) => {
                (tallied!(m, origin, settings), Outcome::Expired)
            }
            Message::OrderCancelReject535(m) => change_reject!(m, origin),
            Message::OrderCancelReplaceReject536(m) => change_reject!(m, origin),
            Message::ExecutionReportPendingCancel564(m) => {
                (pending!(m, origin, settings), Outcome::CancelPending)
            }
            Message::ExecutionReportPendingReplace565(m) => {
                (pending!(m, origin, settings), Outcome::ReplacePending)
            }
            Message::ExecutionReportTradeAddendumOutright548(m) => addendum!(m, origin, settings),
            Message::ExecutionReportTradeAddendumSpread549(m) => addendum!(m, origin, settings),
            other => {
                return self
                    .other(settings, other, origin, host)
                    .map_err(|_| frame::undecodable(bytes));
            }
        };
        host.event(Event::Order(echo, outcome));
        Ok(())
    }

    fn other(
        &mut self,
        settings: &Settings,
        message: Message,
        origin: (u64, u64),
        host: &mut impl Host,
    ) -> Result<(), DecodeError> {
        match message {
            Message::BusinessReject521(m) => {
                let request = m.business_reject_ref_id().and_then(Key::echoed);
                let echo = Echo { request, origin, ..Echo::default() };
                let reason = Reason::venue(m.business_reject_reason(), m.text());
                host.event(Event::Refused(echo, m.ref_seq_num(), reason));
            }
            Message::ExecutionReportStatus532(m) => self.status(settings, m, origin, host),
            Message::OrderMassActionReport562(m) => {
                if m.mass_action_response() == wire::MassActionResponse::REJECTED {
                    let code = m.mass_action_reject_reason().unwrap_or(0);
                    host.notice(Notice::Trouble(Fault::coded("mass cancel refused", code, b"")));
                }
                for (entry, index) in m.no_affected_orders()?.zip(0..) {
                    let (order, venue_id) =
                        (key(entry.orig_ci_ord_id()), entry.affected_order_id());
                    let origin = (origin.0, origin.1 + index);
                    let removed = Some(entry.cxl_quantity().into());
                    let echo = Echo { order, venue_id, origin, removed, ..Echo::default() };
                    let reason = Some(Cause::MassCancel.into());
                    host.event(Event::Order(echo, Outcome::Cancelled(reason)));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn status(
        &mut self,
        settings: &Settings,
        m: wire::ExecutionReportStatus532,
        origin: (u64, u64),
        host: &mut impl Host,
    ) {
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
            let (mut echo, traded) = (echo!(m, origin, settings), m.cum_qty().into());
            // These may be the party details of our question, and not those of the order.
            if m.party_details_list_req_id() == settings.own_parties_id() {
                echo.terms.account = Account::default();
            }
            host.event(Event::Status { echo, state, traded, changing });
        }
        if m.mass_status_req_id().is_none() || m.last_rpt_requested() == Some(BooleanNULL::TRUE) {
            self.question = None;
            host.event(Event::Answered);
        }
    }
}

/// The key that a ClOrdID spells, if it is one of ours.
#[inline]
fn key(cl_ord_id: &[u8]) -> Option<Key> {
    let digit = |key: u64, &byte: &u8| {
        key.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
    };
    Key::echoed(cl_ord_id.iter().try_fold(0, digit)?)
}

#[inline]
fn terms(
    side: wire::SideReq,
    qty: u32,
    price: Option<i64>,
    tif: Option<wire::TimeInForce>,
) -> Terms {
    let side = if side == wire::SideReq::SELL { Side::Sell } else { Side::Buy };
    let price = Price::from_nanos(price.unwrap_or(0));
    Terms::limit(Name::default(), side, qty.into(), price).with_tif(match tif {
        Some(wire::TimeInForce::GOOD_TILL_CANCEL) => TimeInForce::Gtc,
        Some(wire::TimeInForce::GOOD_TILL_DATE) => TimeInForce::Gtd,
        Some(wire::TimeInForce::FILL_AND_KILL) => TimeInForce::Ioc,
        Some(wire::TimeInForce::FILL_OR_KILL) => TimeInForce::Fok,
        _ => TimeInForce::Day,
    })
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
        _ => Reason::venue(reason.0.into(), b"cancelled unasked"),
    }
}
