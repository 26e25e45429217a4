//! Keeping in the journal all that a cancel or a fill needs to know of an instrument.
//!
//! A leader records each configured contract that the journal lacks. One that the configuration has
//! dropped stays known to its session, so its orders can be cancelled. If it was never traded, it is
//! forgotten when a day begins without any.

use postern_journal::Fact;
use postern_venues::Gate;

use crate::recorder::{Recorder, Sink};
use crate::recovery::Reports;
use crate::risk::Risk;
use crate::session::{Dropped, Sessions};
use crate::{Config, Entry, State};

/// How many instruments one step looks at, and after how many facts it ends sooner.
const SLICE: usize = 4096;
const FACTS: usize = 128;

#[derive(Debug, Default)]
pub(crate) struct Contracts {
    /// The configured instruments that are still to be compared with the journal.
    unchecked: std::ops::Range<usize>,
    /// How many of the dropped ones are still to be looked at, since a day has begun.
    forgetting: usize,
}

impl Contracts {
    #[inline]
    pub fn has_work(&self) -> bool {
        !self.unchecked.is_empty() || self.forgetting != 0
    }

    /// Whether every configured instrument is in the journal.
    #[inline]
    pub fn are_recorded(&self) -> bool {
        self.unchecked.is_empty()
    }

    pub fn begin_day(&mut self, sessions: &Sessions) {
        self.forgetting = sessions.dropped.len();
    }

    /// Gives each session the contracts that only the journal has, and sets out to record the rest.
    pub fn restore(
        &mut self,
        config: &Config,
        sessions: &mut Sessions,
        state: &mut State,
        risk: &mut Risk,
    ) {
        *self = Self { unchecked: 0..config.instruments.len(), forgetting: 0 };
        sessions.dropped.clear();
        for session in &mut sessions.all {
            let recorded = &mut state.sessions[usize::from(session.context.id)].contracts;
            let listings = session.venue.listings_mut();
            recorded.reserve(listings.len());
            for (&security_id, (contract, _)) in recorded.iter() {
                listings.entry(security_id).or_insert_with(|| {
                    session.context.rules.instruments.insert(security_id, contract.name);
                    sessions.dropped.push(Dropped {
                        session: session.index,
                        security_id,
                        name: contract.name,
                    });
                    contract.into()
                });
            }
        }
        for it in &sessions.dropped {
            let session = &mut sessions.all[it.session];
            session.context.rules.cover(session.venue.scope_of(it.security_id));
        }
        let accounts = config.own_accounts();
        let dropped = sessions.dropped.iter().map(|it| {
            let contracts = &state.session(sessions.all[it.session].context.id).contracts;
            (it.name, &contracts[&it.security_id].1[..], accounts[it.session])
        });
        risk.adopt(dropped, state);
    }

    /// Takes one step of recording contracts, or of forgetting them.
    #[cold]
    pub fn step(&mut self, config: &Config, sessions: &mut Sessions, cx: &mut Recorder<impl Sink>) {
        let mut facts = 0;
        for row in self.unchecked.by_ref().take(SLICE) {
            let instrument = &config.instruments[row];
            let (owner, id) = (&sessions.all[instrument.session], instrument.security_id);
            let contract = owner.venue.listings().get(&id).map(|it| it.contract(instrument.name));
            let (session, legs) = (owner.context.id, &*instrument.legs);
            let recorded = cx.state.session(session).contracts.get(&id);
            if recorded.map(|(contract, legs)| (*contract, &**legs))
                == contract.map(|it| (it, legs))
            {
                continue;
            }
            cx.add(&Fact::Contract(session, id, contract));
            for leg in legs {
                cx.add(&Fact::Leg(session, id, leg.instrument, leg.ratio));
            }
            facts += 1 + legs.len();
            if facts >= FACTS {
                break;
            }
        }
        if facts != 0 {
            // No order may leave while the node that would carry on could lack its contract.
            for session in &mut sessions.all {
                session.outbox.push(&[], cx.journal.await_safety(), Gate::Safe);
            }
        }
        if self.forgetting != 0 {
            self.forget_next(sessions, cx);
        }
        cx.commit();
    }

    fn forget_next(&mut self, sessions: &mut Sessions, cx: &mut Recorder<impl Sink>) {
        self.forgetting -= 1;
        let Dropped { session, security_id, name } = sessions.dropped[self.forgetting];
        let session = &sessions.all[session];
        let (id, recovery) = (session.context.id, session.reconciliation.recovery());
        let is_in_it = |entry: &Entry| (entry.session, entry.security_id) == (id, security_id);
        let may_hide_orders =
            recovery.is_rebuilding() || recovery.reports != Reports::Complete || recovery.unlisted;
        // A trade can be busted on a later day.
        let was_traded = cx.state.positions.contains_key(&name);
        if !(may_hide_orders || was_traded || cx.state.orders().iter().any(is_in_it)) {
            cx.add(&Fact::Contract(id, security_id, None));
            sessions.dropped.swap_remove(self.forgetting);
        }
    }
}
