//! The stored form of a client's state.
//!
//! ```text
//! note   version: u8 = 1 | part: u8 | entry...
//! entry  tag: u8 | its fields, in the order that `Entry::write` gives them
//! ```
//!
//! Numbers are little-endian `u64`s. Bytes follow their length as a `u16`. Requests and orders are
//! bytes, in the client protocol's encoding.

use postern_api::protocol::{Buffer, put_frame, take_frame};
use postern_api::{Escaped, Kind, Place, Price, Report, Request, RequestId};

use crate::entry::{ClOrdIds, Counters, Entry, Fill, OmsRequest};

const VERSION: u8 = 1;
/// The stored stage of a retired request. An unanswered one has 0, and an answered one 1.
const RETIRED: u64 = 2;

/// What to journal as a `Fact::Note`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    /// Whether recovery should begin by reading this one.
    pub anchor: bool,
    /// Less than 32 KiB.
    pub bytes: Vec<u8>,
}

/// Why bytes are not a note.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    /// A later release wrote it.
    #[error("a note of the FIX acceptor has version {0}, which this release does not know")]
    Version(u8),
    /// No release could have written it.
    #[error("a note of the FIX acceptor is malformed")]
    Malformed,
}

/// What a note is part of. A checkpoint writes out the whole state, in as many notes as that takes,
/// and counts only once its anchor is there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    /// Changes to the state.
    Steps = 0,
    /// The start of a checkpoint.
    Opening = 1,
    /// More of it.
    Carried = 2,
    /// Its end, which holds only the counters.
    Anchor = 3,
}

impl Note {
    pub(crate) fn new(part: Part) -> Self {
        Self { anchor: part == Part::Anchor, bytes: vec![VERSION, part as u8] }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bytes.len() == 2
    }

    /// Whether the next step should go in another.
    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() >= 8 << 10
    }

    fn put(&mut self, tag: u8, numbers: &[u64], texts: &[&[u8]]) {
        self.bytes.push(tag);
        self.bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
        texts.iter().for_each(|text| put_frame(&mut self.bytes, text));
    }
}

impl Entry<'_> {
    pub fn write(&self, note: &mut Note) {
        let mut buffer: Buffer = [0; _];
        match *self {
            Self::Counters(it) => {
                let [day, next_in, next_out, epoch] =
                    [it.day, it.next_in, it.next_out, it.reported.epoch].map(u64::from);
                let (position, lost) = (it.reported.position, it.lost.into());
                let (order, change) = (it.next_order, it.next_change);
                note.put(1, &[day, next_in, next_out, epoch, position, order, change, lost], &[]);
            }
            Self::Requested(ref request) => {
                let length = request.to_engine().encode(&mut buffer);
                let texts =
                    [request.ids.own.as_bytes(), request.ids.orig.as_bytes(), &buffer[..length]];
                let stage = if request.retired { RETIRED } else { request.answered.into() };
                note.put(2, &[request.made, stage], &texts);
            }
            Self::Answered(id) => note.put(3, &[id.0], &[]),
            Self::OrderUpdated(cl_ord_id, order) => {
                let length = Report::new(Kind::Status, order).encode(&mut buffer);
                note.put(4, &[], &[cl_ord_id.as_bytes(), &buffer[..length]]);
            }
            Self::Filled(order, index, Fill { trade, place, qty, price }) => {
                let (epoch, price) = (place.epoch.into(), price.nanos().cast_unsigned());
                let numbers = [order.0, index as u64, trade, epoch, place.position, qty, price];
                note.put(5, &numbers, &[]);
            }
            Self::Queued(again, message) => note.put(6, &[again.into()], &[message]),
            Self::Dequeued => note.put(7, &[], &[]),
            Self::Sent(number, message) => note.put(8, &[number.into()], &[message]),
            Self::Confirmed(number) => note.put(9, &[number.into()], &[]),
            Self::Restarted => note.put(10, &[], &[]),
        }
    }
}

/// A note's part and entries.
pub(crate) fn read(bytes: &[u8]) -> Result<(Part, Vec<Entry<'_>>), Unreadable> {
    let (part, mut rest) = match *bytes {
        [VERSION, part, ref rest @ ..] => (part, Reader(rest)),
        [version, _, ..] => return Err(Unreadable::Version(version)),
        _ => return Err(Unreadable::Malformed),
    };
    let parts = [Part::Steps, Part::Opening, Part::Carried, Part::Anchor];
    let entries = std::iter::from_fn(|| rest.0.split_off_first().map(|&tag| rest.entry(tag)));
    parts.get(usize::from(part)).copied().zip(entries.collect()).ok_or(Unreadable::Malformed)
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn entry(&mut self, tag: u8) -> Option<Entry<'a>> {
        Some(match tag {
            1 => Entry::Counters(Counters {
                day: self.number()?,
                next_in: self.number()?,
                next_out: self.number()?,
                reported: self.place()?,
                next_order: self.number()?,
                next_change: self.number()?,
                lost: self.flag()?,
            }),
            2 => {
                let (made, stage) = (self.number()?, self.number::<u64>()?);
                let (answered, retired) = (stage != 0, stage == RETIRED);
                let ids = ClOrdIds { own: self.text()?.into(), orig: self.text()?.into() };
                let Request { id, action, operator, .. } = Request::decode(self.bytes()?).ok()?;
                Entry::Requested(OmsRequest { id, action, operator, ids, made, answered, retired })
            }
            3 => Entry::Answered(RequestId(self.number()?)),
            4 => Entry::OrderUpdated(self.text()?, Report::decode(self.bytes()?).ok()?.order),
            5 => {
                let (order, index) = (RequestId(self.number()?), self.number()?);
                let (trade, place, qty) = (self.number()?, self.place()?, self.number()?);
                let price = Price::from_nanos(self.number::<u64>()?.cast_signed());
                Entry::Filled(order, index, Fill { trade, place, qty, price })
            }
            6 => Entry::Queued(self.flag()?, self.bytes()?),
            7 => Entry::Dequeued,
            8 => Entry::Sent(self.number()?, self.bytes()?),
            9 => Entry::Confirmed(self.number()?),
            10 => Entry::Restarted,
            _ => return None,
        })
    }

    fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let bytes = self.0.split_off(..8)?.try_into().ok()?;
        u64::from_le_bytes(bytes).try_into().ok()
    }

    fn flag(&mut self) -> Option<bool> {
        Some(self.number::<u64>()? != 0)
    }

    fn place(&mut self) -> Option<Place> {
        Some(Place { epoch: self.number()?, position: self.number()? })
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        take_frame(&mut self.0)
    }

    fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.bytes()?).ok()
    }
}

/// What a note says of requests, messages and numbers, a line for each, for people to read.
pub fn describe(note: &[u8]) -> Result<Vec<String>, Unreadable> {
    let shown = |message: &[u8]| {
        let fields = message.split(|&byte| byte == postern_fix::SOH);
        fields.map(|field| Escaped(field).to_string()).collect::<Vec<_>>().join("|")
    };
    let line = |entry| match entry {
        Entry::Counters(it) => Some(format!("next in {}, next out {}", it.next_in, it.next_out)),
        Entry::Requested(request) => {
            Some(format!("ClOrdID {} is request {}", request.ids.own, request.id))
        }
        Entry::Queued(_, message) => Some(format!("queued {}", shown(message))),
        Entry::Sent(_, message) => Some(format!("sent {}", shown(message))),
        Entry::Confirmed(number) => Some(format!("confirmed below {number}")),
        Entry::Restarted => Some("the numbers restart".into()),
        Entry::Answered(_) | Entry::OrderUpdated(..) | Entry::Filled(..) | Entry::Dequeued => None,
    };
    Ok(read(note)?.1.into_iter().filter_map(line).collect())
}
