//! A state as the shortest list of facts that rebuilds it.

use postern_api::session::{ClOrdId, SessionId};
use postern_api::{Kind, Report};
use postern_journal::snapshot::Builder;
use postern_journal::{Fact, LastIds};
use rustc_hash::FxHashSet;

use super::{Entry, Sent, State};

impl State {
    /// The contents of a snapshot of the journal with this identity, made at `time`.
    pub fn snapshot(&self, journal: u64, time: u64) -> Vec<u8> {
        let mut builder = Builder::new(self.place, time);
        self.describe(&mut |fact| builder.add(&fact));
        builder.finish(journal)
    }

    fn describe(&self, add: &mut impl FnMut(Fact)) {
        self.epochs.iter().for_each(|&epoch| add(Fact::Started(epoch, false)));
        self.paired.into_iter().for_each(|standby| add(Fact::Paired(standby)));
        self.stopped.then(|| add(Fact::Stopped));
        add(Fact::Day { day: self.day, week: self.week });
        for (s, session) in self.sessions.iter().zip(0..=SessionId::MAX) {
            add(Fact::Session { session, name: s.name, protocol: s.protocol, login: s.login });
            add(Fact::SessionRecord(session, s.record));
            for (&id, (contract, legs)) in &s.contracts {
                add(Fact::Contract(session, id, Some(*contract)));
                legs.iter().for_each(|leg| add(Fact::Leg(session, id, leg.instrument, leg.ratio)));
            }
            s.passwords.into_iter().for_each(|sealed| add(Fact::Passwords(session, sealed)));
        }
        for entry in self.orders.all() {
            let mut status = Report::new(Kind::Status, entry.order);
            status.reason = self.orders.reason(entry);
            add(Fact::Report(entry.record(status)));
        }
        self.describe_requests(add);
        self.orders.trades().for_each(|trade| add(Fact::Trade(trade)));
        // After the trades, which would otherwise be matched a second time.
        for (s, session) in self.sessions.iter().zip(0..=SessionId::MAX) {
            s.watched.then(|| add(Fact::Watched(session, true)));
            s.unavailable.iter().for_each(|&id| add(Fact::Available(session, id, false)));
        }
        self.copies.describe(add);
        self.controls.describe(add);
        for (&position, client) in self.anchors.iter().zip(0..).filter(|&(&at, _)| at != 0) {
            add(Fact::Anchor(client, position));
        }
        self.positions().for_each(|(name, position)| add(Fact::Position(name, position)));
        for (&ids, client) in self.ids.iter().zip(0..).filter(|it| *it.0 != LastIds::default()) {
            add(Fact::LastIds(client, ids));
        }
    }

    fn describe_requests(&self, add: &mut impl FnMut(Fact)) {
        let request = |entry: &Entry, sent: Sent| {
            let (kind, terms) = entry.in_flight(sent.cl_ord_id.id());
            entry.request_fact(sent, kind, terms)
        };
        let unanswered = || self.sessions.iter().flat_map(|session| &session.unanswered);
        for &sent in unanswered() {
            self.orders.get(sent.cl_ord_id).into_iter().for_each(|entry| add(request(entry, sent)));
        }
        // A change that is in flight and not unanswered is one that the venue has called pending.
        let unanswered: FxHashSet<ClOrdId> = unanswered().map(|sent| sent.cl_ord_id).collect();
        for entry in self.orders.all() {
            for id in [entry.cancel, entry.replace] {
                let cl_ord_id = entry.cl_ord_id_of(id);
                if id.0 != 0 && !unanswered.contains(&cl_ord_id) {
                    let mut pending = Report::new(Kind::ChangePending, entry.order);
                    pending.request = Some(id);
                    add(request(entry, Sent { cl_ord_id, number: 0, made: 0 }));
                    add(Fact::Report(entry.record(pending)));
                }
            }
        }
        self.orders.changes().for_each(|(cl_ord_id, order)| add(Fact::Seen(cl_ord_id, order)));
    }
}
