//! Drop copies: journalled, and offered to their subscribers once each. They change no order.

use postern_api::{Kind, Report, Trade};
use postern_journal::{DropCopyRecord, Fact};
use postern_venues::ReportFields;

use super::OrderUpdates;
use crate::Sink;

/// Takes the copy of `execution`, unless that has come before under another number.
pub(crate) fn record(
    updates: &mut OrderUpdates<impl Sink>,
    fields: &ReportFields,
    execution: u64,
    mut report: Report,
) {
    let trade = report.trade.filter(|it| it.id != 0).map(|it| identify(fields, report.kind, it));
    let copies = &updates.cx.state.copies;
    if copies.has_seen(execution) || trade.is_some_and(|trade| copies.has_seen(trade)) {
        return;
    }
    let execution = trade.unwrap_or(execution);
    let (cl_ord_id, security_id) =
        (updates.history().cl_ord_id_of(fields), fields.security_id.unwrap_or(0));
    report.order.id = cl_ord_id.id();
    report.copy_of = Some(cl_ord_id.client());
    report.order.terms.instrument =
        fields.security_id.map(|id| updates.session.instrument(id)).unwrap_or_default();
    report.origin = updates.session.origin(fields);
    updates.cx.deliver_copy(&mut report, &updates.session.rules.subscribers);
    let (session, source) = (updates.session.id, updates.session.source);
    updates.cx.add(&Fact::Copy(DropCopyRecord { session, source, security_id, execution, report }));
}

/// A name for a fill, bust or correction that does not depend on its ExecID. Journals hold it.
fn identify(fields: &ReportFields, kind: Kind, trade: Trade) -> u64 {
    let (qty, price) = (trade.qty.cast_unsigned(), trade.price.nanos().cast_unsigned());
    let words = [fields.venue_id, trade.id, u64::from(kind == Kind::Bust), qty, price];
    let mix =
        |sum: u64, word: u64| (sum.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    words.into_iter().fold(1, mix)
}
