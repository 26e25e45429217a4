//! Drop copies: journalled, and offered to their subscribers once each. They change no order.

use postern_api::{Kind, Report, Trade};
use postern_journal::{DropCopyRecord, Fact};
use postern_venues::ReportFields;

use crate::Sink;
use crate::desk::Desk;

impl<S: Sink> Desk<'_, S> {
    /// Takes the copy of `execution`, unless that has come before under another number.
    pub fn copy(&mut self, echo: &ReportFields, execution: u64, mut report: Report) {
        let trade = report.trade.filter(|it| it.id != 0).map(|it| identify(echo, report.kind, it));
        let copies = &self.books.state.copies;
        if copies.has_seen(execution) || trade.is_some_and(|trade| copies.has_seen(trade)) {
            return;
        }
        let execution = trade.unwrap_or(execution);
        let (key, security_id) = (self.key_of(echo), echo.security_id.unwrap_or(0));
        (report.order.id, report.copy_of) = (key.id(), Some(key.client()));
        report.order.terms.instrument =
            echo.security_id.map(|id| self.instrument(id)).unwrap_or_default();
        report.origin = self.origin(echo);
        self.books.offer(&mut report, &self.drawer.charter.subscribers, self.now, self.sink);
        let (session, source) = (self.drawer.id, self.drawer.source);
        self.books.add(&Fact::Copy(DropCopyRecord {
            session,
            source,
            security_id,
            execution,
            report,
        }));
    }
}

/// A name for a fill, bust or correction that does not depend on its ExecID. Journals hold it.
fn identify(echo: &ReportFields, kind: Kind, trade: Trade) -> u64 {
    let (qty, price) = (trade.qty.cast_unsigned(), trade.price.nanos().cast_unsigned());
    let words = [echo.venue_id, trade.id, u64::from(kind == Kind::Bust), qty, price];
    let mix =
        |sum: u64, word: u64| (sum.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    words.into_iter().fold(1, mix)
}
