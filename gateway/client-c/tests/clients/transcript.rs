//! The line that each language's `trader` prints for a report: every field, with tabs between.

use postern_api::{
    Cause, Date, Kind, Order, OrderState, Price, Reason, Report, RequestId, Side, Terms, Trade,
};

/// The line for `report`. Its last field is the reason's sentence.
pub fn line(report: &Report) -> String {
    let (order, terms, trade) = (&report.order, &report.order.terms, report.trade);
    let numbers: [i128; 23] = [
        report.kind as _,
        report.request.unwrap_or_default().0.into(),
        order.id.0.into(),
        order.state as _,
        terms.side as _,
        terms.qty.into(),
        terms.price.nanos().into(),
        order.filled.into(),
        order.leaves.into(),
        trade.map_or(0, |trade| trade.id.into()),
        trade.map_or(0, |trade| trade.qty.into()),
        trade.map_or(0, |trade| trade.price.nanos().into()),
        report.reason.as_ref().map_or(0, |reason| reason.cause as _),
        terms.order_type as _,
        terms.tif as _,
        terms.stop.nanos().into(),
        terms.display.into(),
        terms.expiry.map_or(0, Date::digits).into(),
        i128::from(order.cancelling) + 2 * i128::from(order.replacing),
        order.venue_id.into(),
        report.request.and_then(RequestId::motive).map_or(0, |cause| cause as _),
        report.copy_of.map_or(-1, i128::from),
        report.time.into(),
    ];
    let numbers = numbers.map(|number| number.to_string()).join("\t");
    let sentence = report.reason.as_ref().map(Reason::to_string).unwrap_or_default();
    format!("{numbers}\t{}\t{}\t{sentence}", terms.instrument, terms.account)
}

/// As much of a line's report as a tally looks at.
pub fn report(line: &str) -> Report {
    let mut numbers = line.split('\t').map(|field| field.parse::<i64>().expect(line));
    let [kind, request, id, state, side, qty, price, filled, leaves, trade @ .., cause]: [i64; 13] =
        std::array::from_fn(|_| numbers.next().expect(line));
    let (side, price) = (Side::from_code(side as u8).unwrap(), Price::from_nanos(price));
    let terms = Terms::limit(Default::default(), side, qty as u64, price);
    let mut order = Order::pending(RequestId(id as u64), terms);
    order.filled = filled as u64;
    order.leaves = leaves as u64;
    order.state = OrderState::from_code(state as u8).unwrap();
    let mut report = Report::new(Kind::from_code(kind as u8).unwrap(), order);
    let [id, qty, price] = trade;
    report.request = (request != 0).then_some(RequestId(request as u64));
    report.trade = (qty != 0).then(|| Trade::new(id as u64, qty, Price::from_nanos(price)));
    report.reason = Cause::from_code(cause as u8).map(Reason::from);
    report
}
