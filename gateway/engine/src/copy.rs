//! Drop copies: journalled, and offered to their subscribers once each. They change no order.

use postern_api::Report;
use postern_journal::{Copied, Fact};
use postern_venues::Echo;

use crate::Sink;
use crate::desk::Desk;

impl<S: Sink> Desk<'_, S> {
    /// Takes the copy of `execution`, unless that has come before under another number.
    pub fn copy(&mut self, echo: &Echo, execution: u64, mut report: Report) {
        if self.books.state.copies.has_seen(execution) {
            return;
        }
        let (key, security_id) = (self.key_of(echo), echo.security_id.unwrap_or(0));
        (report.order.id, report.copy_of) = (key.id(), Some(key.client()));
        report.order.terms.instrument =
            echo.security_id.map(|id| self.instrument(id)).unwrap_or_default();
        report.origin = self.origin(echo);
        self.books.offer(&mut report, &self.drawer.subscribers, self.now, self.sink);
        let (session, source) = (self.drawer.id, self.drawer.source);
        self.books.add(&Fact::Copy(Copied { session, source, security_id, execution, report }));
    }
}
