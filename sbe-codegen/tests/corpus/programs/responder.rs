//! The system under test in the conformance plans. It reads an order and writes a report, with the
//! schema that its argument names.

use std::error::Error;
use std::io::{Read, Write};

/// The first version.
pub mod first {
    include!("schema1.xml");
}

/// The third.
pub mod third {
    include!("schema3.xml");
}

const TRADE_DATE: u16 = 17_140;

fn main() -> Result<(), Box<dyn Error>> {
    let (mut order, mut report) = (Vec::new(), [0xaa; 256]);
    std::io::stdin().read_to_end(&mut order)?;
    let respond = if std::env::args().any(|it| it == "TestSchema1.xml") { fill } else { reject };
    let length = respond(&order, &mut report)?;
    Ok(std::io::stdout().write_all(&report[..length])?)
}

fn fill(bytes: &[u8], buffer: &mut [u8]) -> Result<usize, Box<dyn Error>> {
    use first::*;
    let order = NewOrderSingle::decode(bytes)?;
    assert_eq!((order.encoded_len()?, order.stop_px()), (bytes.len(), None));
    let report = ExecutionReportEncoder::new(buffer)?
        .order_id(b"OR000001")
        .exec_id(b"EX000001")
        .exec_type(ExecTypeEnum::TRADE)
        .ord_status(OrdStatusEnum::PARTIAL_FILLED)
        .symbol(order.symbol())
        .maturity_month_year(MONTHYEAR { year: u16::MAX, month: 255, day: 255, week: 255 })
        .side(order.side())
        .leaves_qty(order.order_qty() - 300)
        .cum_qty(300)
        .trade_date(TRADE_DATE)
        .fills_grp([300], |fill, qty| fill.fill_px(order.price()).fill_qty(qty))?;
    Ok(report.finish())
}

fn reject(bytes: &[u8], buffer: &mut [u8]) -> Result<usize, Box<dyn Error>> {
    use third::*;
    let order = NewOrderSingle::decode(bytes)?;
    assert_eq!(
        (order.min_qty(), order.compliance_text()?),
        (Some(200), &b"Compliance certified"[..])
    );
    let report = ExecutionReportEncoder::new(buffer)?
        .order_id(&[b' '; 8])
        .exec_id(&[b' '; 8])
        .exec_type(ExecTypeEnum::REJECTED)
        .ord_status(OrdStatusEnum::REJECTED)
        .symbol(order.symbol())
        .maturity_month_year(MONTHYEAR { year: u16::MAX, month: 255, day: 255, week: 255 })
        .side(order.side())
        .trade_date(TRADE_DATE)
        .security_id(b"S1234567")
        .fills_grp_empty()?
        .reject_text(b"Market is closed")?;
    Ok(report.finish())
}
