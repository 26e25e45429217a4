//! What the risk controls need of the journal, beside the orders.

use std::collections::VecDeque;

use postern_api::session::{ClOrdId, ClientId, MILLISECOND, SessionId};
use postern_api::{Cause, Kind, Name, Terms};
use postern_journal::{Fact, PositionKey, ReferencePrice, RequestType, Scope};
use rustc_hash::FxHashMap;

use super::{Entry, Exposure};

/// How many events are kept for [`Recent`].
const RECENT_MAX: usize = 1 << 16;
/// How many kills are remembered by their ids.
pub(super) const KILLS_MAX: usize = 1024;

/// Is told of each change that bears on a limit, as the state makes it.
pub(crate) trait Observer {
    /// An order's exposure has changed, or it has traded so much: bought, or sold if negative.
    fn moved(&mut self, _entry: &Entry, _before: Exposure, _after: Exposure, _bought: i64) {}
    /// A trade in a spread has bought so much of one leg, or sold it if that is negative.
    fn leg_filled(&mut self, _holder: &PositionKey, _bought: i64) {}
    /// The venue has an order that was thought to be over, or was not known at all.
    fn revived(&mut self) {}
    fn halted(&mut self, _scope: Scope, _cause: Option<Cause>) {}
    fn reference_set(&mut self, _instrument: Name, _quote: &ReferencePrice) {}
}

impl Observer for () {}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Controls {
    pub halts: FxHashMap<Scope, Cause>,
    /// The ids of the latest kills, oldest first.
    pub kills: VecDeque<u64>,
    pub references: FxHashMap<Name, ReferencePrice>,
    pub holdings: FxHashMap<PositionKey, i64>,
    /// The digest of the limits that the journal last spelt out, or 0.
    pub rules: u64,
    pub recent: Recent,
}

impl Controls {
    /// Why the first of these switches that is thrown was, if any is.
    #[inline]
    pub fn halt(&self, mut scopes: impl Iterator<Item = Scope>) -> Option<Cause> {
        let halts = Some(&self.halts).filter(|it| !it.is_empty())?;
        scopes.find_map(|scope| halts.get(&scope)).copied()
    }

    pub fn note_kill(&mut self, id: u64) {
        if self.kills.len() == KILLS_MAX {
            self.kills.pop_front();
        }
        self.kills.push_back(id);
    }

    pub fn describe(&self, add: &mut impl FnMut(Fact)) {
        self.halts.iter().for_each(|(&scope, &cause)| add(Fact::Halt(scope, Some(cause))));
        self.references.iter().for_each(|(&name, &price)| add(Fact::Reference(name, price)));
        self.holdings.iter().for_each(|(&holder, &held)| add(Fact::Holding(holder, held)));
        self.kills.iter().for_each(|&kill| add(Fact::Act { who: &[], what: &[], kill }));
        (self.rules != 0).then(|| add(Fact::Rules(self.rules)));
    }
}

/// Something that is limited by how often it happens.
#[derive(Debug, Clone, Copy)]
pub(crate) enum RateEvent {
    /// A new order, with its [`fingerprint`].
    Order(ClOrdId, SessionId, u64),
    Change(ClientId, SessionId, RequestType),
    Fill(ClientId),
}

/// Tells apart a client's orders on one side of one instrument.
#[inline]
pub(crate) fn fingerprint(terms: &Terms) -> u64 {
    let words = [terms.qty, terms.price.nanos() as u64, terms.stop.nanos() as u64];
    let mix =
        |print: u64, word: u64| (print.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    words.into_iter().fold(0, mix)
}

/// The last rate events of earlier leaders, with their times since 1970, so that a crash or a takeover
/// gives nobody a fresh allowance. It is no part of a snapshot, nor of a state's identity.
#[derive(Debug, Default)]
pub(crate) struct Recent(pub VecDeque<(u64, RateEvent)>);

impl PartialEq for Recent {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Recent {}

impl Recent {
    #[inline]
    pub fn note(&mut self, fact: &Fact) {
        let event = match *fact {
            Fact::Request(ref it) => (
                it.made.saturating_add(u64::from(it.waited_ms) * MILLISECOND),
                match it.kind {
                    RequestType::New => {
                        RateEvent::Order(it.cl_ord_id, it.session, fingerprint(&it.terms))
                    }
                    // The gateway's own cancels count against no client.
                    kind if it.cl_ord_id.id().motive().is_some() => {
                        RateEvent::Change(0, it.session, kind)
                    }
                    kind => RateEvent::Change(it.cl_ord_id.client(), it.session, kind),
                },
            ),
            Fact::Report(ref it) if it.report.kind == Kind::Fill && it.traded_at != 0 => {
                (it.traded_at, RateEvent::Fill(it.client))
            }
            Fact::Halt(Scope::Client(resumed), None) => {
                return self.0.retain(|it| !matches!(it.1, RateEvent::Fill(id) if id == resumed));
            }
            _ => return,
        };
        if self.0.len() == RECENT_MAX {
            self.0.pop_front();
        }
        self.0.push_back(event);
    }
}
