//! The facts about orders.

use postern_api::protocol::{self, Extras, Malformed};
use postern_api::session::ClOrdId;
use postern_api::{Date, Price, Report, RequestId};

use super::{Written, cut};
use crate::{DropCopyRecord, Execution, ReportRecord, RequestRecord, RequestType, wire};

#[inline]
pub fn put_request(request: &RequestRecord, out: &mut [u8]) -> Written {
    Ok(wire::RequestEncoder::new(out)?
        .key(request.cl_ord_id.0)
        .order(request.order.0)
        .verb(request.kind as u8)
        .instrument_raw(request.terms.instrument.field())
        .side(request.terms.side as u8)
        .qty(request.terms.qty)
        .price(request.terms.price.nanos())
        .tif(request.terms.tif as u8)
        .session(request.session)
        .security_id(request.security_id)
        .number(request.number)
        .made(request.made)
        .waited(request.waited_ms)
        .order_type(request.terms.order_type as u8)
        .stop(request.terms.stop.nanos())
        .display(request.terms.display)
        .min_qty(request.terms.min_qty)
        .expiry(request.terms.expiry.map_or(0, Date::days))
        .account_raw(request.terms.account.field())
        .finish())
}

#[inline]
pub fn request(m: wire::Request) -> Result<RequestRecord, Malformed> {
    let kind = [RequestType::New, RequestType::Cancel, RequestType::Replace]
        .into_iter()
        .find(|&v| v as u8 == m.verb());
    let plain = protocol::terms(m.instrument_raw(), m.side(), m.qty(), m.price(), m.tif())?;
    let extras = Extras {
        order_type: m.order_type().unwrap_or(0),
        stop: m.stop().unwrap_or(0),
        display: m.display().unwrap_or(0),
        expiry: m.expiry().unwrap_or(0),
        account: m.account_raw().copied().unwrap_or_default(),
        min_qty: m.min_qty().unwrap_or(0),
    };
    Ok(RequestRecord {
        cl_ord_id: ClOrdId(m.key()),
        order: ClOrdId(m.order()),
        kind: kind.ok_or(Malformed::Invalid("verb"))?,
        terms: extras.complete(plain)?,
        session: m.session(),
        security_id: m.security_id(),
        number: m.number(),
        made: m.made().unwrap_or(0),
        waited_ms: m.waited().unwrap_or(0),
    })
}

#[inline]
pub fn put_report(record: &ReportRecord, out: &mut [u8]) -> Written {
    let mut report: protocol::Buffer = [0; _];
    let length = record.report.encode(&mut report);
    Ok(wire::ReportEncoder::new(out)?
        .client(record.client)
        .session(record.session)
        .security_id(record.security_id)
        .kept(record.kept.into())
        .traded(record.traded)
        .alias(record.alias.0)
        .top_trade(record.top_trade)
        .traded_at(record.traded_at)
        .report(&report[..length])?
        .finish())
}

#[inline]
pub fn record(m: wire::Report) -> Result<ReportRecord, Malformed> {
    let report = Report::decode(m.report().map_err(cut)?)?;
    Ok(ReportRecord {
        client: m.client(),
        session: m.session(),
        security_id: m.security_id(),
        kept: m.kept() != 0,
        traded: m.traded(),
        alias: RequestId(m.alias().unwrap_or(0)),
        top_trade: m.top_trade().unwrap_or(0),
        traded_at: m.traded_at().unwrap_or(report.time),
        report,
    })
}

pub fn put_copy(copied: &DropCopyRecord, out: &mut [u8]) -> Written {
    let mut report: protocol::Buffer = [0; _];
    let length = copied.report.encode(&mut report);
    Ok(wire::CopyEncoder::new(out)?
        .session(copied.session)
        .source(copied.source)
        .security_id(copied.security_id)
        .execution(copied.execution)
        .report(&report[..length])?
        .finish())
}

pub fn copy(m: wire::Copy) -> Result<DropCopyRecord, Malformed> {
    Ok(DropCopyRecord {
        session: m.session(),
        source: m.source(),
        security_id: m.security_id(),
        execution: m.execution(),
        report: Report::decode(m.report().map_err(cut)?)?,
    })
}

pub fn execution(m: wire::Unmatched) -> Execution {
    let (session, security_id) = (m.session(), m.security_id());
    let price = Price::from_nanos(m.price());
    Execution { session, security_id, id: m.id(), qty: m.qty(), price }
}
