//! The client protocol: its first released bytes, and bytes that are not it.

use postern_api::protocol::{Buffer, Downstream, Hello, Malformed, Proof, Start, Welcome};
use postern_api::{
    Action, Kind, Operator, Order, Origin, Place, Price, Reason, Report, Request, RequestId, Side,
    Terms, Text, TimeInForce, Trade,
};

/// One message a line, in hexadecimal. These may never change.
const RELEASED: &str = include_str!("released-v0.hex");
const RELEASED_V1: &str = include_str!("released-v1.hex");
const RELEASED_V2: &str = include_str!("released-v2.hex");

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

fn with_minimum() -> Terms {
    terms().with_tif(TimeInForce::Ioc).with_min_qty(4)
}

/// The first release's requests and an order with a minimum quantity, each with an operator.
fn operators_requests() -> [Request; 4] {
    let operator = Operator {
        id: "JSMITH".parse().unwrap(),
        location: "US,IL".parse().unwrap(),
        manual: Some(true),
    };
    let [order, cancel, replace] = requests().map(|request| Request { operator, ..request });
    [order, cancel, replace, Request { action: Action::New(with_minimum()), ..order }]
}

fn encoded(request: Request) -> Vec<u8> {
    let mut buffer: Buffer = [0; _];
    let length = request.encode(&mut buffer);
    buffer[..length].to_vec()
}

/// An older reader finds in `ours` the template and the block that it finds in `released`.
#[track_caller]
fn assert_extends(ours: &[u8], released: &[u8]) {
    let end = 8 + usize::from(u16::from_le_bytes([released[0], released[1]]));
    assert_eq!(ours[2..6], released[2..6]);
    assert_eq!(ours[8..end], released[8..end]);
}

fn downstream() -> [Downstream; 5] {
    let mut report = Report::new(Kind::Bust, Order::pending(RequestId(7), terms()));
    report.request = Some(RequestId(7));
    report.place = PLACE;
    report.time = 1234;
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
    for (request, bytes) in requests.into_iter().zip(&released) {
        assert_extends(&encoded(request), bytes);
    }
    let mut buffer: Buffer = [0; _];
    report.encode(&mut buffer);
    assert_extends(&buffer, &released[3]);
    assert_eq!(Downstream::decode(&released[3]), Ok(Some(report)));
}

#[test]
fn what_version_2_added_still_means_the_same() {
    let released = postern_testkit::hex_lines(RELEASED_V2);
    for (request, bytes) in operators_requests().into_iter().zip(&released) {
        assert_eq!(Request::decode(bytes), Ok(request));
        assert_extends(&encoded(request), bytes);
    }
    let report = Report::new(Kind::Accepted, Order::pending(RequestId(7), with_minimum()));
    let mut buffer: Buffer = [0; _];
    report.encode(&mut buffer);
    assert_extends(&buffer, &released[4]);
    assert_eq!(Report::decode(&released[4]), Ok(report));
}

#[test]
fn a_gateway_of_the_first_release_reads_todays_requests() {
    let released = postern_testkit::hex_lines(RELEASED);
    let plain = encoded(requests()[0]);
    assert_extends(&plain, &released[2]);
    assert_eq!(plain.len(), released[2].len(), "NewOrder has grown");
    assert_extends(&encoded(operators_requests()[1]), &released[3]);
    assert_extends(&encoded(operators_requests()[2]), &released[4]);
}

#[test]
fn each_part_of_an_operator_travels_alone() {
    let none = Operator::default();
    for operator in [
        Operator { id: "TWENTY-CHARACTERS-ID".parse().unwrap(), ..none },
        Operator { location: "GB".parse().unwrap(), ..none },
        Operator { manual: Some(false), ..none },
        none,
    ] {
        for request in operators_requests().map(|request| Request { operator, ..request }) {
            assert_eq!(Request::decode(&encoded(request)), Ok(request));
        }
    }
}

#[test]
fn a_manual_flag_is_0_or_1() {
    let mut cancel = encoded(operators_requests()[1]);
    *cancel.last_mut().unwrap() = b'Y';
    assert_eq!(Request::decode(&cancel), Err(Malformed::Invalid("manual flag")));
}

#[test]
fn every_message_reads_back_and_none_reads_when_cut() {
    let mut buffer: Buffer = [0; _];
    for request in requests().into_iter().chain(operators_requests()) {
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
