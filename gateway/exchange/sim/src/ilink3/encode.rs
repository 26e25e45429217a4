//! Encodes reports. Those about trades are in `trades`.

use postern_api::OrderState;

use super::envelope::{Envelope, Written, addressed, described, flag, numbered};
use super::parties::Definition;
use super::report::{ChangeReject, Execution, MassCancelled, Report, Status};
use super::request::{Header, Kind};
use super::selection::Scope;
use super::trades::Trade;
use super::{codes, wire};
use crate::market::{Canceller, Change, Event, Order};

/// Starts a message that also has StopPx, MinQty and DisplayQty. A fill has none of them to give.
macro_rules! detailed {
    ($encoder:ident, $body:ident, $envelope:ident, $sender:expr, $order:ident) => {
        described!($encoder, $body, $envelope, $sender, $order)
            .stop_px(stop_px($order))
            .min_qty($order.attrs.minimum())
            .display_qty($order.attrs.display_qty())
    };
}

fn stop_px(order: &Order) -> Option<i64> {
    order.is_waiting().then_some(order.attrs.stop.nanos())
}

impl Envelope<'_> {
    pub fn encode(&self, report: &Report, body: &mut [u8]) -> Written {
        match report {
            Report::Execution(execution) => self.execution(body, execution),
            Report::OrderReject { order, sender, refusal } => {
                Ok(detailed!(ExecutionReportReject523Encoder, body, self, sender, order)
                    .ord_rej_reason(codes::of_refusal(*refusal))
                    .text(refusal.to_string().as_bytes())
                    .finish())
            }
            Report::ChangeReject(reject) => self.change_reject(body, reject),
            Report::Pending { order, header } => self.pending(body, order, header),
            Report::Status(status) => self.status(body, status),
            Report::MassCancelled(fragment) => self.mass_cancelled(body, fragment),
            Report::DefinitionAccepted(definition) => self.definition_accepted(body, definition),
            Report::BusinessReject { header, code, text, consumed } => {
                Ok(numbered!(BusinessReject521Encoder, body, self)
                    .sender_id_raw(&header.sender.sender_id)
                    .location_raw(&header.sender.location)
                    .party_details_list_req_id(header.sender.party_details)
                    .business_reject_ref_id(header.id)
                    .ref_seq_num(consumed.then_some(header.seq))
                    .ref_msg_type(msg_type(header.kind))
                    .business_reject_reason(*code)
                    .text(text.as_bytes())
                    .finish())
            }
        }
    }

    fn execution(&self, body: &mut [u8], execution: &Execution) -> Written {
        let Execution { event: Event { order, change }, sender, .. } = execution;
        let executed = order.executed as u32;
        let trade = |fill| Trade::new(self, execution, fill);
        Ok(match *change {
            Change::Filled(fill) => trade(fill).fill(body)?,
            Change::Busted(fill) => trade(fill).addendum(body, None)?,
            Change::Corrected { original, fill } => trade(fill).addendum(body, Some(original))?,
            Change::Accepted | Change::Triggered => {
                detailed!(ExecutionReportNew522Encoder, body, self, sender, order).finish()
            }
            Change::Replaced => {
                detailed!(ExecutionReportModify531Encoder, body, self, sender, order)
                    .cum_qty(executed)
                    .leaves_qty(order.leaves as u32)
                    .finish()
            }
            Change::Expired => {
                detailed!(ExecutionReportElimination524Encoder, body, self, sender, order)
                    .cum_qty(executed)
                    .finish()
            }
            Change::Cancelled(by) => {
                detailed!(ExecutionReportCancel534Encoder, body, self, sender, order)
                    .cum_qty(executed)
                    .exec_restatement_reason(restatement_reason(by))
                    .finish()
            }
        })
    }

    fn change_reject(&self, body: &mut [u8], reject: &ChangeReject) -> Written {
        let ChangeReject { header, order, client_id, refusal } = *reject;
        macro_rules! reject {
            ($encoder:ident) => {
                addressed!($encoder, body, self, header.sender)
                    .exec_id(self.exec_id().as_bytes())
                    .manual_order_indicator(header.sender.manual)
                    .cl_ord_id(client_id.as_bytes())
                    .order_id(order)
                    .order_request_id(header.id)
                    .cxl_rej_reason(codes::of_refusal(refusal))
                    .text(refusal.to_string().as_bytes())
                    .finish()
            };
        }
        Ok(match header.kind {
            Kind::Cancel => reject!(OrderCancelReject535Encoder),
            _ => reject!(OrderCancelReplaceReject536Encoder),
        })
    }

    fn pending(&self, body: &mut [u8], order: &Order, header: &Header) -> Written {
        macro_rules! pending {
            ($encoder:ident) => {
                described!($encoder, body, self, header.sender, order)
                    .min_qty(order.attrs.minimum())
                    .display_qty(order.attrs.display_qty())
                    .cum_qty(order.executed as u32)
                    .leaves_qty(order.leaves as u32)
                    .finish()
            };
        }
        Ok(match header.kind {
            Kind::Cancel => pending!(ExecutionReportPendingCancel564Encoder),
            _ => pending!(ExecutionReportPendingReplace565Encoder),
        })
    }

    fn status(&self, body: &mut [u8], status: &Status) -> Written {
        let Status { header, id, ref order, last } = *status;
        let m = match order {
            Some(order) => {
                detailed!(ExecutionReportStatus532Encoder, body, self, header.sender, order)
                    .ord_status(ord_status(order))
                    .cum_qty(order.executed as u32)
                    .leaves_qty(order.leaves as u32)
            }
            None => addressed!(ExecutionReportStatus532Encoder, body, self, header.sender)
                .ord_status(wire::OrderStatus::UNDEFINED)
                .order_id(id)
                .side(wire::SideReq::BUY)
                .text(b"no such order was found"),
        };
        let m = match header.kind {
            Kind::Status => m.ord_status_req_id(header.id),
            _ => m.mass_status_req_id(header.id).last_rpt_requested(wire::BooleanNULL(last.into())),
        };
        Ok(m.exec_id(b"0").finish())
    }

    fn mass_cancelled(&self, body: &mut [u8], fragment: &MassCancelled) -> Written {
        use wire::MassActionScope as Code;
        let header = &fragment.header;
        let (scope, security_id, segment) = match fragment.scope {
            Scope::All => (Code::ALL, None, None),
            Scope::Segment(segment) => (Code::MARKET_SEGMENT_ID, None, Some(segment)),
            Scope::Group => (Code::INSTRUMENT_GROUP, None, None),
            Scope::Instrument(at) => (Code::INSTRUMENT, Some(self.security_id(at)), None),
        };
        Ok(addressed!(OrderMassActionReport562Encoder, body, self, header.sender)
            .manual_order_indicator(header.sender.manual)
            .order_request_id(header.id)
            .mass_action_report_id(self.serial)
            .mass_action_scope(scope)
            .security_id(security_id)
            .market_segment_id(segment)
            .mass_action_response(wire::MassActionResponse(fragment.reject_reason.is_none().into()))
            .mass_action_reject_reason(fragment.reject_reason)
            .total_affected_orders(fragment.total)
            .last_fragment(flag(fragment.last))
            .no_affected_orders(&fragment.orders, |entry, order| {
                entry
                    .orig_ci_ord_id(order.client_id.as_bytes())
                    .affected_order_id(order.id)
                    .cxl_quantity(order.leaves as u32)
            })?
            .finish())
    }

    fn definition_accepted(&self, body: &mut [u8], definition: &Definition) -> Written {
        Ok(numbered!(PartyDetailsDefinitionRequestAck519Encoder, body, self)
            .party_details_list_req_id(definition.id)
            .list_update_action(wire::ListUpdAct::ADD)
            .memo_raw(&definition.memo)
            .avg_px_group_id_raw(&definition.avg_px_group_id)
            .self_match_prevention_id(definition.self_match_id)
            .self_match_prevention_instruction(definition.self_match_instruction)
            .cmta_giveup_cd(definition.give_up_code)
            .cust_order_capacity(definition.capacity)
            .clearing_account_type(definition.account_type)
            .avg_px_indicator(definition.avg_px_indicator)
            .clearing_trade_price_type(definition.trade_price_type)
            .cust_order_handling_inst(definition.handling)
            .executor(definition.executor)
            .idm_short_code(definition.idm_short_code)
            .no_party_details(&definition.parties, |entry, (id, role)| {
                entry.party_detail_id_raw(id).party_detail_role(*role)
            })?
            .no_trd_reg_publications(&definition.publications, |entry, &(kind, reason)| {
                entry.trd_reg_publication_type(kind).trd_reg_publication_reason(reason)
            })?
            .finish())
    }
}

fn restatement_reason(by: Canceller) -> Option<wire::ExecReason> {
    use wire::ExecReason as Reason;
    Some(match by {
        Canceller::Member | Canceller::MassCancel => return None,
        Canceller::Disconnect => Reason::CANCEL_ON_DISCONNECT,
        Canceller::Exchange | Canceller::Collar(_) => Reason::MARKET_EXCHANGE_OPTION,
        Canceller::SelfMatch { incoming: false } => {
            Reason::SELF_MATCH_PREVENTION_OLDEST_ORDER_CANCELLED
        }
        Canceller::SelfMatch { incoming: true } => {
            Reason::SELF_MATCH_PREVENTION_NEWEST_ORDER_CANCELLED
        }
    })
}

fn ord_status(order: &Order) -> wire::OrderStatus {
    match order.state {
        OrderState::Pending | OrderState::Open if order.executed == 0 => wire::OrderStatus::NEW,
        OrderState::Filled => wire::OrderStatus::FILLED,
        OrderState::Cancelled => wire::OrderStatus::CANCELLED,
        OrderState::Rejected => wire::OrderStatus::REJECTED,
        OrderState::Expired => wire::OrderStatus::EXPIRED,
        _ => wire::OrderStatus::PARTIALLY_FILLED,
    }
}

/// A request's FIX message type.
fn msg_type(kind: Kind) -> &'static [u8] {
    match kind {
        Kind::New => b"D",
        Kind::Replace => b"G",
        Kind::Cancel => b"F",
        Kind::MassCancel => b"CA",
        Kind::Status => b"H",
        Kind::MassStatus => b"AF",
        Kind::Definition => b"CX",
    }
}
