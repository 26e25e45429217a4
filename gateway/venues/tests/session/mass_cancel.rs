//! What a kill switch asks of a session: very many cancels, under the highest ids.

use postern_api::session::{ClOrdId, MAX_CLIENT};
use postern_api::{Cause, RequestId};
use postern_venues::Protocol::{self, B3Fix, CcgBinary, Ilink3, Twime};
use postern_venues::ilink3::wire;
use postern_venues::{Event, ExecType, OrderRequest, Outbound, Status};

use crate::harness::{Harness, cl_ord_id, order_request};
use crate::messages::ilink3_frame;
use crate::trading::{ready, report};

const ORDERS: u64 = 100_000;
const PER_FRAGMENT: u64 = 200;

fn told(harness: &mut Harness, text: &str) -> Vec<Event> {
    harness.tell(text);
    std::mem::take(&mut harness.host.events)
}

#[test]
fn the_highest_cl_ord_id_goes_out_in_a_cancel_and_is_recognised_in_the_answer() {
    let top = ClOrdId::new(MAX_CLIENT, RequestId((1 << RequestId::BITS) - 1));
    for protocol in Protocol::ALL {
        let mut harness = ready(protocol, "");
        let cancel = OrderRequest { cl_ord_id: top, ..order_request(protocol, cl_ord_id(1)) };
        let sent = harness.send(Outbound::Cancel(&cancel));
        let ids = [("OrderRequestID", top.0), ("ClOrdID", top.0), ("ExecType", b'4'.into())];
        let mut answer = |name| report(&mut harness, name, &ids);
        let (spelt, events) = match protocol {
            Ilink3 => (top.0.to_le_bytes().to_vec(), answer("ExecutionReportCancel534")),
            Twime => (top.0.to_le_bytes().to_vec(), answer("ExecutionReport")),
            CcgBinary => (i64::try_from(top.0).unwrap().to_be_bytes().to_vec(), answer("Killed")),
            _ => {
                let events = told(&mut harness, &format!("35=8|11={}|41=$|150=4", top.0));
                (format!("\x0111={}\x01", top.0).into_bytes(), events)
            }
        };
        assert!(sent.windows(spelt.len()).any(|bytes| bytes == spelt), "{protocol}");
        let [Event::Order(fields, ExecType::Cancelled(None)) | Event::Partial(fields, _)] =
            &events[..]
        else {
            panic!("{protocol}: {events:?}")
        };
        assert_eq!(fields.request, Some(top), "{protocol}");
    }
}

/// Has an iLink 3 session hear a report that lists the orders from `first` on.
fn fragment(harness: &mut Harness, first: u64) -> Vec<Event> {
    let (numbers, mut body) = (harness.session.save(), vec![0; 8192]);
    let ids: Vec<_> = (first..first + PER_FRAGMENT).collect();
    let length = wire::OrderMassActionReport562Encoder::new(&mut body)
        .unwrap()
        .seq_num(numbers.next_in)
        .uuid(numbers.stream)
        .mass_action_response(wire::MassActionResponse::ACCEPTED)
        .no_affected_orders(&ids, |entry, &id| {
            entry.orig_ci_ord_id(cl_ord_id(id).0.to_string().as_bytes())
        })
        .unwrap()
        .finish();
    harness.hear(&ilink3_frame(&body[..length]));
    std::mem::take(&mut harness.host.events)
}

#[test]
fn each_of_100_000_mass_cancelled_orders_is_told_once_and_in_order() {
    for protocol in [Ilink3, Twime, B3Fix] {
        let (mut harness, mut next, mut origin) = (ready(protocol, ""), 1, Default::default());
        while next <= ORDERS {
            let fields =
                [("ExecType", b'4'.into()), ("ClOrdID", 1), ("OrigClOrdID", cl_ord_id(next).0)];
            let events = match protocol {
                Ilink3 => fragment(&mut harness, next),
                Twime => report(&mut harness, "ExecutionReport", &fields),
                _ => told(&mut harness, &format!("35=8|11={}|150=4|378=202", cl_ord_id(next).0)),
            };
            assert!(!events.is_empty(), "{protocol} says nothing of order {next}");
            for event in events {
                let Event::Order(fields, ExecType::Cancelled(Some(why))) = &event else {
                    panic!("{event:?}")
                };
                assert_eq!((fields.order, why.cause), (Some(cl_ord_id(next)), Cause::MassCancel));
                assert!(std::mem::replace(&mut origin, fields.origin) < fields.origin);
                next += 1;
            }
        }
        assert_eq!(harness.session.status(), Status::Ready);
    }
}
