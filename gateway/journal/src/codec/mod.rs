//! Facts to SBE messages and back.

mod contracts;
mod controls;
mod orders;

use postern_api::protocol::Malformed;
use postern_api::session::{ClOrdId, PreviousStream, SealedPasswords, SessionRecord};
use postern_api::{Name, Price};

use self::orders::{copy, execution, put_copy, put_report, put_request, record, request};
use crate::wire::{self, EncodeError, Message};
use crate::{Epoch, Fact, LastIds, TradeRecord};

/// The length of an encoded fact, unless there was no room for it.
type Written = Result<usize, EncodeError>;

impl<'a> Fact<'a> {
    /// Writes the fact and returns its length.
    #[inline(always)]
    pub(crate) fn encode(&self, out: &mut [u8]) -> Written {
        Ok(match *self {
            Self::SessionRecord(session, ref numbers) => put_numbers(session, numbers, out)?,
            Self::SeqNums(session, next_out, next_in) => wire::CountedEncoder::new(out)?
                .session(session)
                .next_out(next_out)
                .next_in(next_in)
                .finish(),
            Self::Sent(session, frames) => {
                wire::SentEncoder::new(out)?.session(session).frames(frames)?.finish()
            }
            Self::Received(session, frame) => {
                wire::ReceivedEncoder::new(out)?.session(session).frames(frame)?.finish()
            }
            Self::Request(ref request) => put_request(request, out)?,
            Self::Report(ref record) => put_report(record, out)?,
            Self::Trade(TradeRecord { order, id, first, qty, price }) => {
                wire::TradeEncoder::new(out)?
                    .order(order.0)
                    .id(id)
                    .first(first)
                    .qty(qty)
                    .price(price.nanos())
                    .finish()
            }
            _ => self.encode_rare(out)?,
        })
    }

    #[inline(never)]
    fn encode_rare(&self, out: &mut [u8]) -> Written {
        Ok(match *self {
            Self::Started(epoch, tail_lost) => wire::StartedEncoder::new(out)?
                .epoch(epoch.number)
                .holder(epoch.holder)
                .since(epoch.since)
                .tail_lost(tail_lost.into())
                .finish(),
            Self::Stopped => wire::StoppedEncoder::new(out)?.finish(),
            Self::Paired(standby) => wire::PairedEncoder::new(out)?.standby(standby).finish(),
            Self::Day { day, week } => wire::DayEncoder::new(out)?.day(day).week(week).finish(),
            Self::Session { session, name, protocol, login } => wire::SessionEncoder::new(out)?
                .session(session)
                .name_raw(name.field())
                .protocol_raw(protocol.field())
                .login_raw(login.field())
                .finish(),
            Self::Passwords(session, ref sealed) => {
                wire::PasswordsEncoder::new(out)?.session(session).sealed(&sealed.0)?.finish()
            }
            Self::Resent { session, was, number } => {
                wire::ResentEncoder::new(out)?.session(session).was(was).number(number).finish()
            }
            Self::Available(session, id, available) => {
                contracts::put_available(session, id, available, out)?
            }
            Self::Contract(session, id, contract) => contracts::put(session, id, contract, out)?,
            Self::Leg(session, id, leg, ratio) => contracts::put_leg(session, id, leg, ratio, out)?,
            Self::Watched(session, watched) => {
                wire::WatchedEncoder::new(out)?.session(session).watched(watched.into()).finish()
            }
            Self::LegFill(holder, bought) => controls::put_leg_fill(holder, bought, out)?,
            Self::Copy(ref copied) => put_copy(copied, out)?,
            Self::Note(client, anchor, bytes) => wire::NoteEncoder::new(out)?
                .client(client)
                .anchor(anchor.into())
                .bytes(bytes)?
                .finish(),
            Self::Halt(scope, cause) => controls::put_halt(scope, cause, out)?,
            Self::Reference(name, quote) => controls::put_reference(name, quote, out)?,
            Self::Act { who, what, kill } => {
                wire::ActEncoder::new(out)?.kill(kill).who(who)?.what(what)?.finish()
            }
            Self::Rules(digest) => wire::RulesEncoder::new(out)?.digest(digest).finish(),
            _ => self.encode_summary(out)?,
        })
    }

    /// The facts that only snapshots hold.
    fn encode_summary(&self, out: &mut [u8]) -> Written {
        Ok(match *self {
            Self::Seen(cl_ord_id, order) => {
                wire::SeenEncoder::new(out)?.key(cl_ord_id.0).order(order.0).finish()
            }
            Self::Position(name, position) => wire::PositionEncoder::new(out)?
                .instrument_raw(name.field())
                .position(position)
                .finish(),
            Self::LastIds(client, ids) => wire::IdsEncoder::new(out)?
                .client(client)
                .last_order(ids.last_order)
                .last_change(ids.last_change)
                .old_order(ids.old_order)
                .old_change(ids.old_change)
                .finish(),
            Self::CopySeen(execution) => {
                wire::CopiedEncoder::new(out)?.execution(execution).finish()
            }
            Self::Unmatched(it, surplus) => wire::UnmatchedEncoder::new(out)?
                .session(it.session)
                .security_id(it.security_id)
                .id(it.id)
                .qty(it.qty)
                .price(it.price.nanos())
                .surplus(surplus)
                .finish(),
            Self::Anchor(client, position) => {
                wire::AnchorEncoder::new(out)?.client(client).position(position).finish()
            }
            Self::Holding(holder, position) => controls::put_holding(holder, position, out)?,
            _ => unreachable!("the others are written above"),
        })
    }

    /// Reads one fact.
    #[inline]
    pub(crate) fn decode(bytes: &'a [u8]) -> Result<Self, Malformed> {
        let name = |field: &[u8; 24]| Name::from_field(*field);
        Ok(match Message::decode(bytes).map_err(|_| Malformed::Invalid("kind of fact"))? {
            Message::Started(m) => {
                let epoch = Epoch { number: m.epoch(), holder: m.holder(), since: m.since() };
                Self::Started(epoch, m.tail_lost() != 0)
            }
            Message::Stopped(_) => Self::Stopped,
            Message::Paired(m) => Self::Paired(m.standby()),
            Message::Day(m) => Self::Day { day: m.day(), week: m.week() },
            Message::Session(m) => Self::Session {
                session: m.session(),
                name: name(m.name_raw()),
                protocol: name(m.protocol_raw()),
                login: name(m.login_raw()),
            },
            Message::Numbers(m) => Self::SessionRecord(m.session(), numbers(m)),
            Message::Counted(m) => Self::SeqNums(m.session(), m.next_out(), m.next_in()),
            Message::Sent(m) => Self::Sent(m.session(), m.frames().map_err(cut)?),
            Message::Received(m) => Self::Received(m.session(), m.frames().map_err(cut)?),
            Message::Passwords(m) => {
                let sealed = m.sealed().ok().and_then(|sealed| sealed.try_into().ok());
                let sealed = sealed.ok_or(Malformed::Invalid("seal"))?;
                Self::Passwords(m.session(), SealedPasswords(sealed))
            }
            Message::Request(m) => Self::Request(request(m)?),
            Message::Resent(m) => {
                Self::Resent { session: m.session(), was: m.was(), number: m.number() }
            }
            Message::Report(m) => Self::Report(record(m)?),
            Message::Trade(m) => Self::Trade(TradeRecord {
                order: ClOrdId(m.order()),
                id: m.id(),
                first: m.first(),
                qty: m.qty(),
                price: Price::from_nanos(m.price().unwrap_or(0)),
            }),
            Message::Available(m) => contracts::read(m),
            Message::Watched(m) => Self::Watched(m.session(), m.watched() != 0),
            Message::Copy(m) => Self::Copy(copy(m)?),
            Message::Note(m) => Self::Note(m.client(), m.anchor() != 0, m.bytes().map_err(cut)?),
            Message::Halt(m) => controls::halt(m)?,
            Message::Reference(m) => controls::reference(m),
            Message::Act(m) => controls::act(m)?,
            Message::Rules(m) => Self::Rules(m.digest()),
            Message::LegFill(m) => controls::leg_fill(m),
            Message::Holding(m) => controls::holding(m),
            Message::Copied(m) => Self::CopySeen(m.execution()),
            Message::Unmatched(m) => Self::Unmatched(execution(m), m.surplus()),
            Message::Anchor(m) => Self::Anchor(m.client(), m.position()),
            Message::Seen(m) => Self::Seen(ClOrdId(m.key()), ClOrdId(m.order())),
            Message::Position(m) => Self::Position(name(m.instrument_raw()), m.position()),
            Message::Ids(m) => {
                let (last_order, last_change) = (m.last_order(), m.last_change());
                let (old_order, old_change) = (m.old_order(), m.old_change());
                let ids = LastIds { last_order, last_change, old_order, old_change };
                Self::LastIds(m.client(), ids)
            }
        })
    }
}

fn cut(_: wire::DecodeError) -> Malformed {
    Malformed::Invalid("length of a fact")
}

fn put_numbers(session: u8, n: &SessionRecord, out: &mut [u8]) -> Written {
    Ok(wire::NumbersEncoder::new(out)?
        .session(session)
        .stream(n.stream)
        .attempted(n.attempted)
        .next_out(n.next_out)
        .next_in(n.next_in)
        .previous_stream(n.previous.stream)
        .previous_rank(n.previous.rank)
        .previous_next(n.previous.next)
        .previous_last(n.previous.last)
        .lost_from(n.lost_from)
        .owed(n.owed)
        .blind_until(n.blind_until)
        .week(n.week)
        .port(n.port)
        .endpoint(n.endpoint)
        .unverified(n.unverified.into())
        .held(n.held.into())
        .rebuilt_at(n.rebuilt_at)
        .first_in(n.first_in)
        .day(n.day)
        .has_traded(n.traded.into())
        .after_reject(n.after_reject.into())
        .skipped(n.skipped.into())
        .unlisted(n.unlisted.into())
        .registered(n.registered)
        .offline(n.offline.into())
        .audit_due(n.audit_due.into())
        .tail_lost(n.tail_lost.into())
        .finish())
}

fn numbers(m: wire::Numbers) -> SessionRecord {
    SessionRecord {
        stream: m.stream(),
        attempted: m.attempted(),
        next_out: m.next_out(),
        next_in: m.next_in(),
        previous: PreviousStream {
            stream: m.previous_stream(),
            rank: m.previous_rank(),
            next: m.previous_next(),
            last: m.previous_last(),
        },
        lost_from: m.lost_from(),
        owed: m.owed(),
        blind_until: m.blind_until(),
        week: m.week(),
        port: m.port(),
        endpoint: m.endpoint(),
        unverified: m.unverified() != 0,
        held: m.held() != 0,
        rebuilt_at: m.rebuilt_at().unwrap_or(0),
        first_in: m.first_in().unwrap_or(0),
        day: m.day().unwrap_or(0),
        traded: m.has_traded() > Some(0),
        after_reject: m.after_reject() > Some(0),
        skipped: m.skipped() > Some(0),
        unlisted: m.unlisted() > Some(0),
        registered: m.registered().unwrap_or(0),
        offline: m.offline() > Some(0),
        audit_due: m.audit_due() > Some(0),
        tail_lost: m.tail_lost() > Some(0),
    }
}
