//! Prices, quantities, dates and times.

use fastrand::Rng;
use jiff::Timestamp;
use postern_api::Price;
use postern_api::session::MILLISECOND;
use postern_fix::{Message, Version, Writer, value};

/// The value that `write` gives to tag 1.
fn written(writer: &mut Writer, write: impl FnOnce(&mut Writer) -> &mut Writer) -> Vec<u8> {
    let bytes = write(writer.begin(b"D")).finish(Version::Fix44);
    Message::parse(bytes).unwrap().get(1).unwrap().to_vec()
}

#[test]
fn prices_and_quantities_come_back_exactly() {
    let (mut rng, writer) = (Rng::with_seed(1), &mut Writer::default());
    let random = (0..20_000).map(|_| rng.i64(..) >> rng.u32(..64));
    for number in random.chain([0, 1, -1, Price::SCALE, -Price::SCALE, i64::MAX, i64::MIN]) {
        let (price, quantity) = (Price::from_nanos(number), number.saturating_abs().unsigned_abs());
        assert_eq!(value::price(&written(writer, |to| to.price(1, price))), Some(price));
        assert_eq!(value::quantity(&written(writer, |to| to.number(1, quantity))), Some(quantity));
    }
}

#[test]
fn a_price_is_written_with_no_more_decimals_than_it_needs() {
    for (nanos, text) in [(0, "0"), (-1, "-0.000000001"), (100_250_000_000, "100.25")] {
        let price = Price::from_nanos(nanos);
        assert_eq!(written(&mut Writer::default(), |to| to.price(1, price)), text.as_bytes());
    }
}

#[test]
fn a_value_is_read_exactly_or_not_at_all() {
    assert_eq!(value::price(b"-.50000000000"), Some(Price::from_nanos(-500_000_000)));
    assert_eq!(value::quantity(b"002000.00"), Some(2000));
    for text in ["", "-", ".", "+1", "--1", "1e3", "1.2.3", "0.0000000001", "9223372036.854775808"]
    {
        assert_eq!(value::price(text.as_bytes()), None, "{text}");
    }
    for text in ["", "-1", "+1", "1.5", "1 ", "9223372036854775808"] {
        assert_eq!(value::quantity(text.as_bytes()), None, "{text}");
    }
    for text in ["20260229", "21000229", "20261301", "20260100", "19691231", "2026011"] {
        assert_eq!(value::date(text.as_bytes()), None, "{text}");
    }
    for text in ["20260101", "20260101-24:00:00", "20260101-00:00:00.x", "99990101-00:00:00"] {
        assert_eq!(value::timestamp(text.as_bytes()), None, "{text}");
    }
}

#[test]
fn known_days_have_their_dates_and_five_centuries_read_back() {
    let known = [b"19700101", b"20000229", b"21000228", b"21000301", b"24000229", b"99991231"];
    let days = [0, 11_016, 47_540, 47_541, 157_113, 2_932_896];
    assert_eq!(days.map(value::spell_date).each_ref(), known);
    for days in (0..183_000).chain(days) {
        assert_eq!(value::date(&value::spell_date(days)), Some(days));
    }
}

#[test]
fn times_agree_with_jiff_and_come_back_exactly() {
    let (mut rng, writer) = (Rng::with_seed(2), &mut Writer::default());
    for start in (0..5000).map(|_| rng.u64(..1 << 63)) {
        // The later ones often fall in a second that has been formatted already.
        for wall in [start, start + MILLISECOND, start + 600 * MILLISECOND] {
            let time = Timestamp::from_nanosecond(wall.into()).unwrap();
            let text = written(writer, |to| to.time(1, wall));
            assert_eq!(text, time.strftime("%Y%m%d-%H:%M:%S%.3f").to_string().as_bytes());
            assert_eq!(value::timestamp(&text), Some(wall - wall % MILLISECOND));
            let exact = time.strftime("%Y%m%d-%H:%M:%S%.9f").to_string();
            assert_eq!(value::timestamp(exact.as_bytes()), Some(wall));
        }
    }
}
