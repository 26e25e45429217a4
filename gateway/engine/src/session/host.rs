//! The engine, as a venue's session sees it while it handles a frame or a timer.

use postern_api::session::SealedPasswords;
use postern_journal::Fact;
use postern_venues::{Event, Gate, Host, Notice, RecoveryEvent};

use super::buffers::Outbox;
use crate::Sink;
use crate::orders::{OrderUpdates, drop_copy};
use crate::reconcile::Reconciliation;
use crate::recovery::Reports;

/// It passes each thing on to the part that owns it, and never calls the session back.
pub(super) struct SessionHost<'a, 'r, S> {
    pub orders: OrderUpdates<'a, 'r, S>,
    pub outbox: &'a mut Outbox,
    pub reconciliation: &'a mut Reconciliation,
    pub mass_cancel_refused: &'a mut bool,
}

impl<S: Sink> Host for SessionHost<'_, '_, S> {
    fn write(&mut self, bytes: &[u8], shown: &[u8], gate: Gate) {
        let cx = &mut *self.orders.cx;
        cx.add_unapplied(&Fact::Sent(self.orders.session.id, shown));
        self.outbox.push(bytes, cx.journal.position_for(gate), gate);
    }

    #[inline]
    fn event(&mut self, event: Event) {
        let Self { orders, reconciliation, .. } = self;
        match event {
            Event::Order(fields, exec_type) => {
                let after_gap = reconciliation.recovery().reports != Reports::Complete;
                orders.handle_report(fields, exec_type, after_gap);
            }
            Event::Partial(fields, exec_type) => orders.handle_partial(fields, exec_type),
            Event::Refused(fields, number, reason) => orders.handle_reject(fields, number, reason),
            Event::Copy(fields, execution, report) => {
                drop_copy::record(orders, &fields, execution, report)
            }
            Event::NotApplied(numbers) => reconciliation.on_not_applied(numbers),
            Event::Status(status) => reconciliation.on_status(&status, orders),
            Event::Answered => reconciliation.on_answered(),
            Event::InquiryRefused => reconciliation.on_refused(),
            Event::MassCancelled => reconciliation.on_mass_cancelled(),
            Event::MassCancelRefused => *self.mass_cancel_refused = true,
            Event::Available(security_id, available) => self.set_available(security_id, available),
        }
    }

    fn recovery(&mut self, event: RecoveryEvent) {
        self.reconciliation.handle(event);
    }

    fn keep(&mut self, sealed: SealedPasswords) {
        self.orders.cx.add(&Fact::Passwords(self.orders.session.id, sealed));
        self.orders.cx.journal.await_safety();
    }

    fn notice(&mut self, notice: Notice) {
        self.orders.cx.sink.notice(self.orders.session.name, notice);
    }
}

impl<S: Sink> SessionHost<'_, '_, S> {
    #[cold]
    fn set_available(&mut self, security_id: i32, available: bool) {
        let OrderUpdates { cx, session } = &mut self.orders;
        if cx.state.session(session.id).unavailable.contains(&security_id) == available {
            cx.make_room();
            cx.add(&Fact::Available(session.id, security_id, available));
            if available {
                self.reconciliation.want();
            }
            let instrument = session.instrument(security_id);
            cx.sink.notice(session.name, Notice::Available(instrument, available));
        }
    }
}
