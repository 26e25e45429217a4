//! What a journal says about who wrote it, and how two journals are compared.

use postern_api::Place;
use postern_journal::{Epoch, Fact, Record};

/// A journal's epochs and last record: enough to compare it with another.
#[derive(Debug, Clone, Default)]
pub struct History {
    /// Its last record.
    pub place: Place,
    /// Its epochs, in order. Each had one writer, so two journals agree throughout any that they
    /// share, as far as both go.
    pub epochs: Vec<Epoch>,
    /// The standby that caught up in the last epoch.
    pub paired: Option<u64>,
    /// The last epoch ended in good order.
    pub stopped: bool,
}

impl History {
    pub(crate) fn apply(&mut self, record: Record) {
        self.place = record.place();
        // These facts always come first in their records.
        match record.facts().next() {
            Some(Ok(Fact::Started(epoch, _))) => {
                self.epochs.push(epoch);
                self.paired = None;
                self.stopped = false;
            }
            Some(Ok(Fact::Paired(standby))) => self.paired = Some(standby),
            Some(Ok(Fact::Stopped)) => self.stopped = true,
            _ => {}
        }
    }

    pub(crate) fn last(&self) -> Epoch {
        self.epochs.last().copied().unwrap_or_default()
    }

    /// The last place that is no later than epoch `number`.
    pub(crate) fn end_of(&self, number: u32) -> Place {
        let count = self.epochs.partition_point(|epoch| epoch.number <= number);
        let epoch = count.checked_sub(1).map_or(0, |index| self.epochs[index].number);
        let position = self.epochs.get(count).map_or(self.place.position, |next| next.since - 1);
        Place { epoch, position }
    }

    /// `None` if a journal that ends at `place`, in an epoch of `holder`, is a prefix of this one.
    /// Otherwise, the last place that the two can have in common.
    pub(crate) fn divergence(&self, place: Place, holder: u64) -> Option<Place> {
        if self.epochs.iter().any(|epoch| (epoch.number, epoch.holder) == (place.epoch, holder)) {
            let end = self.end_of(place.epoch);
            (place.position > end.position).then_some(end)
        } else {
            (place.position != 0).then(|| self.end_of(place.epoch.saturating_sub(1)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_follower_is_told_where_it_may_have_left_the_leader() {
        let epoch = |number, holder, since| Epoch { number, holder, since };
        let at = |epoch, position| Place { epoch, position };
        let epochs = vec![epoch(1, 7, 1), epoch(2, 7, 11), epoch(4, 8, 21)];
        let leader = History { place: at(4, 30), epochs, ..History::default() };
        for (follower, holder, common) in [
            (at(0, 0), 0, None),
            (at(2, 20), 7, None),
            (at(4, 30), 8, None),
            (at(2, 25), 7, Some(at(2, 20))),
            (at(3, 19), 7, Some(at(2, 20))),
            (at(4, 25), 7, Some(at(2, 20))),
            (at(1, 5), 9, Some(at(0, 0))),
        ] {
            assert_eq!(leader.divergence(follower, holder), common, "{follower:?}");
        }
    }
}
