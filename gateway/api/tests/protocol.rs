//! The client protocol: its first released bytes, and bytes that are not it.

use postern_api::protocol::{Buffer, Downstream, Hello, Proof, Start, Welcome};
use postern_api::{
    Action, Kind, Order, Origin, Place, Price, Reason, Report, Request, RequestId, Side, Terms,
    Text, TimeInForce, Trade,
};

/// One message a line, in hexadecimal. These may never change.
const RELEASED: &str = include_str!("released-v0.hex");
const RELEASED_V1: &str = include_str!("released-v1.hex");

const PLACE: Place = Place { epoch: 3, position: 99 };

fn terms() -> Terms {
    Terms::limit("ESZ6".parse().unwrap(), Side::Sell, 5, "-1.25".parse().unwrap())
        .with_tif(TimeInForce::Gtc)
}

fn hello() -> Hello {
    Hello { client: "alpha".parse().unwrap(), instance: 8, start: Start::After(77, PLACE) }
}

fn requests() -> [Request; 3] {
    let (order, change) = (RequestId(7), RequestId(RequestId::CHANGES + 1));
    let replace = Action::Replace { order, qty: None, price: Some(Price::from_nanos(2)) };
    [
        (order, Action::New(terms()), None),
        (change, Action::Cancel(order), Some(0)),
        (change, replace, Some(12)),
    ]
    .map(|(id, action, retry_age_ms)| Request {
        retry_age_ms,
        sent_at: Some(55),
        ..Request::new(id, action)
    })
}

fn downstream() -> [Downstream; 5] {
    let mut report = Report::new(Kind::Bust, Order::pending(RequestId(7), terms()));
    (report.request, report.place, report.time) = (Some(RequestId(7)), PLACE, 1234);
    report.trade = Some(Trade::new(41, -2, Price::from_nanos(9)));
    report.origin = Some(Origin { session: 1, stream: 2, number: 3 });
    report.reason = Some(Reason::venue(8, b"why"));
    [
        Downstream::Challenge([5; 32]),
        Downstream::Welcome(Welcome { journal: 77, next_order: 8, next_change: 9 }),
        Downstream::Denied { retry: true, text: Text::new(b"no") },
        Downstream::Progress(PLACE),
        Downstream::Report(report),
    ]
}

#[test]
fn the_released_messages_still_mean_the_same() {
    let released = postern_testkit::hex_lines(RELEASED);
    assert_eq!(Hello::decode(&released[0]), Ok(hello()));
    assert!(Proof::new(b"key", &[5; 32], hello().client).matches(&released[1]));
    assert!(!Proof::new(b"another key", &[5; 32], hello().client).matches(&released[1]));
    for (request, bytes) in requests().into_iter().zip(&released[2..5]) {
        assert_eq!(Request::decode(bytes), Ok(request));
    }
    for (message, bytes) in downstream().into_iter().zip(&released[5..10]) {
        assert_eq!(Downstream::decode(bytes), Ok(Some(message)));
    }
}

#[test]
fn what_version_1_added_still_means_the_same() {
    let terms = terms().with_stop(Price::from_nanos(3)).with_display(2);
    let terms = terms.with_expiry("2027-03-19".parse().unwrap());
    let terms = terms.with_account("HOUSE".parse().unwrap());
    let (order, change) = (RequestId(7), RequestId(RequestId::CHANGES + 1));
    let requests = [
        (order, Action::New(terms)),
        (change, Action::CancelAll { instrument: Some(terms.instrument), below: order }),
        (change, Action::Reference(terms.instrument, terms.price)),
    ]
    .map(|(id, action)| Request { sent_at: Some(55), ..Request::new(id, action) });
    let report = Downstream::Report(Report::new(Kind::Accepted, Order::pending(order, terms)));

    let released = postern_testkit::hex_lines(RELEASED_V1);
    assert_eq!([0, 1, 2].map(|line| Request::decode(&released[line])), requests.map(Ok));
    assert_eq!(Downstream::decode(&released[3]), Ok(Some(report)));
}

#[test]
fn every_message_reads_back_and_none_reads_when_cut() {
    let mut buffer: Buffer = [0; _];
    for request in requests() {
        let length = request.encode(&mut buffer);
        assert_eq!(Request::decode(&buffer[..length]), Ok(request));
        assert!((0..length).all(|cut| Request::decode(&buffer[..cut]).is_err()));
    }
    for message in downstream() {
        let length = message.encode(&mut buffer);
        assert_eq!(Downstream::decode(&buffer[..length]), Ok(Some(message)));
        assert!((0..length).all(|cut| Downstream::decode(&buffer[..cut]).is_err()));
    }
}

#[test]
fn an_id_cannot_reach_into_another_clients() {
    let mut buffer: Buffer = [0; _];
    for id in [0, RequestId::CHANGES, 1 << 53 | 7].map(RequestId) {
        for (id, action) in [(id, Action::New(terms())), (requests()[1].id, Action::Cancel(id))] {
            let length = Request::new(id, action).encode(&mut buffer);
            assert!(Request::decode(&buffer[..length]).is_err(), "{id} {action:?}");
        }
    }
}
