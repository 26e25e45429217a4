//! What SBE generators get wrong, each against bytes worked out by hand.

use sbe_codegen::Schema;
use sbe_fixtures::{new, odd, old};
use serde_json::{Value, json};

/// Writes into a buffer that is full of another message's bytes.
fn written<E: std::fmt::Debug>(encode: impl FnOnce(&mut [u8]) -> Result<usize, E>) -> Vec<u8> {
    let mut buffer = [0xaa; 1024];
    let length = encode(&mut buffer).unwrap();
    buffer[..length].to_vec()
}

fn schema(name: &str) -> Schema {
    Schema::load(format!("{}/fixtures/schemas/{name}.xml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn fields(name: &str, bytes: &[u8]) -> Value {
    let (decoded, length) = schema(name).decode(bytes).unwrap();
    assert_eq!(length, bytes.len());
    decoded.fields.into()
}

fn old_basket(buffer: &mut [u8]) -> Result<usize, old::EncodeError> {
    let legs = [(150, &[3, 4][..], "A"), (-5, &[], "BC")];
    let basket = old::BasketEncoder::new(buffer)?
        .symbol(b"ES")
        .side(old::Side::BUY)
        .stamp(old::Stamp { day: 1, hour: 2 })
        .legs(legs, |leg, (price, fills, venue)| {
            leg.price(price).fills(fills, |fill, &qty| fill.qty(qty))?.venue(venue.as_bytes())
        })?;
    Ok(basket.note(b"hi")?.finish())
}

fn new_basket(buffer: &mut [u8]) -> Result<usize, new::EncodeError> {
    let basket = new::BasketEncoder::new(buffer)?
        .symbol(b"ESZ6 is cut")
        .side(new::Side::SHORT)
        .flags(new::Flags::HIDDEN | new::Flags::POST_ONLY | new::Flags(4))
        .legs([10, 20], |leg, price| {
            leg.price(price).ratio(9).fills([7, 8], |fill, qty| fill.qty(qty).fee(1))?.venue(b"X")
        })?;
    Ok(basket.note(b"end")?.finish())
}

fn written_nulls(set: impl FnOnce(odd::NullsEncoder) -> odd::NullsEncoder) -> Vec<u8> {
    written(|buffer| odd::NullsEncoder::new(buffer).map(|it| set(it).finish()))
}

fn odd_header(template: u8, block_length: u8, groups: u8) -> [u8; 9] {
    [0, 0, 0, block_length, template, 9, 0, 1, groups]
}

#[test]
fn blocks_are_skipped_by_the_length_on_the_wire() {
    let bytes = written(new_basket);
    let basket = old::Basket::decode(&bytes).unwrap();
    let quantities = |leg: old::BasketLegs| leg.fills().unwrap().map(|fill| fill.qty()).collect();
    let legs: Vec<(_, Vec<_>)> =
        basket.legs().unwrap().map(|leg| (leg.price(), quantities(leg))).collect();
    assert_eq!(legs, [(10, vec![7, 8]), (20, vec![7, 8])]);
    assert_eq!(basket.note(), Ok(&b"end"[..]));
    assert_eq!(basket.encoded_len(), Ok(bytes.len()));
    assert_eq!(fields("old", &bytes)["Legs"][1]["Fills"], json!([{"Qty": 7}, {"Qty": 8}]));
}

#[test]
fn a_block_without_its_oldest_fields_is_refused() {
    let mut bytes = written(old_basket);
    bytes[0] = 6;
    let error = new::Basket::decode(&bytes).unwrap_err();
    assert_eq!(error, new::DecodeError::BlockTooShort { length: 6, needed: 7 });
    assert_eq!(schema("new").decode(&bytes).unwrap_err().to_string(), error.to_string());
}

#[test]
fn what_an_older_sender_lacks_is_absent() {
    let bytes = written(old_basket);
    let basket = new::Basket::decode(&bytes).unwrap();
    // The old block has a byte of padding where `minute` now is.
    assert_eq!(basket.stamp(), new::Stamp { day: 1, hour: 2, minute: None, second: None });
    assert_eq!((basket.flags(), basket.desk(), basket.desk_raw()), (None, None, None));
    assert!(basket.legs().unwrap().map(|leg| leg.ratio()).eq([None, None]));
    let stamp = json!({"day": 1, "hour": 2, "minute": null, "second": null});
    assert_eq!(fields("new", &bytes)["Stamp"], stamp);

    let bytes = written(|buffer| old::PingEncoder::new(buffer).map(old::PingEncoder::finish));
    let ping = new::Ping::decode(&bytes).unwrap();
    assert_eq!((ping.hops().unwrap().len(), ping.echo()), (0, Ok(&[][..])));
    assert_eq!(ping.encoded_len(), Ok(8));
    assert_eq!(fields("new", &bytes), json!({"Hops": [], "Echo": null}));
}

#[test]
fn unset_optionals_are_written_as_their_own_nulls() {
    let bytes = written_nulls(|it| it);
    let block = b"\xff\xff\x80\0\x7f\xc0\0\0\0\0\0\0   \x80\0\x80\0\x80\0\0";
    assert_eq!(bytes, [&odd_header(1, 22, 0)[..], block].concat());

    let nulls = odd::Nulls::decode(&bytes).unwrap();
    assert_eq!((nulls.unsigned(), nulls.signed(), nulls.real()), (None, None, None));
    assert_eq!((nulls.zero(), nulls.capacity(), nulls.letter()), (None, None, None));
    assert_eq!((nulls.tif(), nulls.decimal()), (None, None));
    assert_eq!((nulls.spaced(), nulls.pair()), (&[][..], [i16::MIN; 2]));

    let cleared = written_nulls(|it| {
        let decimal = odd::Decimal { mantissa: 1, exponent: 1 };
        let set = it.zero(1).real(1.0).decimal(decimal).spaced(b"abc");
        set.zero(None).real(None).decimal(None).spaced(b"")
    });
    assert_eq!(cleared, bytes);
}

#[test]
fn a_custom_null_frees_the_default_one_and_every_nan_is_null() {
    let other_nan = f32::from_bits(0xffc0_0001);
    let bytes = written_nulls(|it| it.zero(255).real(other_nan).spaced(b"a"));
    let nulls = odd::Nulls::decode(&bytes).unwrap();
    assert_eq!((nulls.zero(), nulls.real()), (Some(255), None));
    assert_eq!((nulls.spaced(), nulls.spaced_raw()), (&b"a"[..], b"a  "));
    let json = fields("odd", &bytes);
    assert_eq!(json!([json["zero"], json["real"], json["spaced"]]), json!([255, null, "a"]));
}

#[test]
fn the_digit_zero_is_a_null_character_unless_an_enum_uses_it() {
    let bytes = written_nulls(|it| it.letter(b'0').tif(odd::TIF::DAY));
    let nulls = odd::Nulls::decode(&bytes).unwrap();
    assert_eq!((nulls.letter(), nulls.tif()), (None, Some(odd::TIF(0x30))));
    let json = fields("odd", &bytes);
    assert_eq!([&json["letter"], &json["tif"]], [&Value::Null, &json!("Day")]);
}

fn holes(buffer: &mut [u8], values: &[u8]) -> Result<usize, odd::EncodeError> {
    let holes = odd::HolesEncoder::new(buffer)?.first(1).second(0x0203);
    Ok(holes.aligned(values, |entry, &value| entry.value(value))?.finish())
}

#[test]
fn constants_take_no_space() {
    let bytes = written(|buffer| holes(buffer, &[]));
    let holes = odd::Holes::decode(&bytes).unwrap();
    assert_eq!((holes.market(), holes.capacity()), (&b"XODD"[..], odd::Capacity::AGENT));
    assert_eq!(
        fields("odd", &bytes),
        json!({"first": 1, "market": "XODD", "capacity": "Agent", "second": 0x0203, "aligned": []})
    );
}

#[test]
fn offsets_and_block_lengths_leave_zeroed_holes() {
    let (block, dimensions) = ([1, 0, 2, 3, 0, 0], [0, 2, 0, 0, 0, 0, 0, 2]);
    let expected = [&odd_header(2, 6, 1)[..], &block, &dimensions, &[8, 0, 9, 0]].concat();
    assert_eq!(written(|buffer| holes(buffer, &[8, 9])), expected);
}

#[test]
fn a_header_may_have_any_shape() {
    let mut bytes = written(|buffer| holes(buffer, &[]));
    let header = odd::MessageHeader::decode(&bytes).unwrap();
    assert_eq!((header.template_id, header.schema_id, header.num_groups), (2, 9, 1));
    odd::MessageHeader { sequence: 0x0102, ..header }.encode(&mut bytes).unwrap();
    assert_eq!(bytes[..odd::MessageHeader::LEN], [1, 2, 0, 6, 2, 9, 0, 1, 1]);
    assert!(matches!(odd::Message::decode(&bytes), Ok(odd::Message::Holes(_))));

    assert_eq!(odd::Nulls::decode(&bytes).unwrap_err(), odd::DecodeError::WrongTemplate(2));
    bytes[4] = 77;
    assert_eq!(odd::Message::decode(&bytes).unwrap_err(), odd::DecodeError::UnknownTemplate(77));
    bytes[5] = 8;
    assert_eq!(odd::Message::decode(&bytes).unwrap_err(), odd::DecodeError::WrongSchema(8));
}

#[test]
fn counts_are_checked_against_the_buffer() {
    let bytes = [&odd_header(3, 0, 2)[..], &[255; 5], &[0; 300]].concat();
    let counts = odd::Counts::decode(&bytes).unwrap();
    assert_eq!(counts.wide().unwrap_err(), odd::DecodeError::Truncated);
    assert_eq!(schema("odd").decode(&bytes).unwrap_err(), sbe_codegen::DecodeError::Truncated);
}

#[test]
fn billions_of_empty_entries_are_refused() {
    let mut bytes =
        [&odd_header(3, 0, 2)[..], &[1, 0, 0, 0, 0], &[0, 255, 255, 255, 255], &[0]].concat();
    bytes[7] = 0;
    let counts = odd::Counts::decode(&bytes).unwrap();
    assert_eq!(counts.hollow().unwrap_err(), odd::DecodeError::TooManyEmptyEntries);
    assert_eq!(schema("odd").decode(&bytes), Err(sbe_codegen::DecodeError::TooManyEmptyEntries));

    bytes[15..17].fill(0);
    assert_eq!(odd::Counts::decode(&bytes).unwrap().hollow().unwrap().count(), 65_535);
}

#[test]
fn an_encoder_refuses_what_does_not_fit() {
    assert_eq!(holes(&mut [0; 64], &[1, 2, 3]), Err(odd::EncodeError::TooManyEntries));
    let note = |length| {
        let buffer = &mut [0; 512];
        Ok(old::BasketEncoder::new(buffer)?.legs_empty()?.note(&vec![b'x'; length])?.finish())
    };
    assert_eq!((note(254), note(255)), (Ok(274), Err(old::EncodeError::DataTooLong)));
    for length in 0..written(old_basket).len() {
        assert_eq!(old_basket(&mut vec![0; length]), Err(old::EncodeError::BufferTooShort));
    }
}

#[test]
fn nested_groups_and_data_are_walked_even_when_ignored() {
    let bytes = written(old_basket);
    let expected: [&[u8]; 6] = [
        b"\x08\0\x01\0\x07\0\0\0",
        b"ES\0\x001\x01\x02\0",
        b"\x04\0\x02",
        b"\x96\0\0\0\x01\0\x02\x03\x04\x01A",
        b"\xfb\xff\xff\xff\x01\0\0\x02BC",
        b"\x02hi",
    ];
    assert_eq!(bytes, expected.concat());
    assert_eq!(old::Basket::decode(&bytes).unwrap().note(), Ok(&b"hi"[..]));
    let leg = json!({"Price": "-0.05", "Fills": [], "Venue": "BC"});
    assert_eq!(fields("old", &bytes)["Legs"][1], leg);
    for length in 0..bytes.len() {
        let cut = old::Message::decode(&bytes[..length]).and_then(|it| it.encoded_len());
        assert_eq!(cut, Err(old::DecodeError::Truncated));
    }
}

#[test]
fn unknown_enum_values_and_bits_are_kept() {
    let bytes = written(new_basket);
    let side = old::Basket::decode(&bytes).unwrap().side();
    assert_eq!((side, side.name(), old::Side::BUY.0), (old::Side(b'5'), None, 0x31));
    assert_eq!(fields("old", &bytes)["Side"], "5");

    let flags = new::Basket::decode(&bytes).unwrap().flags().unwrap();
    assert_eq!((flags.0, format!("{flags:?}")), (0x205, "{Hidden, 2, PostOnly}".into()));
    assert!(flags.contains(new::Flags::POST_ONLY) && !flags.contains(new::Flags(3)));
    assert_eq!(fields("new", &bytes)["Flags"], json!(["Hidden", 2, "PostOnly"]));
}

#[test]
fn a_string_may_fill_its_array() {
    let bytes = written(new_basket);
    let basket = new::Basket::decode(&bytes).unwrap();
    assert_eq!((basket.symbol(), basket.side()), (&b"ESZ6"[..], new::Side::SHORT));
    assert_eq!(fields("new", &bytes)["Symbol"], "ESZ6");
}

#[test]
fn names_that_rust_has_taken_still_work() {
    let strike = odd::Decimal { mantissa: 25, exponent: 2 };
    let option = odd::Option2 { strike, result: odd::Result2::NONE_2, self_2: *b"\xe9!" };
    let bytes = written(|buffer| {
        let message = odd::Message2Encoder::new(buffer)?.r#type(1).type_2(2).self_2(option);
        Ok::<_, odd::EncodeError>(message.match_empty()?.finish_2(&[0xff, 0])?.finish())
    });
    let message = odd::Message2::decode(&bytes).unwrap();
    assert_eq!((message.r#type(), message.type_2(), message.self_2()), (1, 2, option));
    let json = fields("odd", &bytes);
    assert_eq!([&json["self"]["strike"], &json["self"]["self"]], ["2500", "é!"]);
    assert_eq!(json["finish"], json!([255, 0]));
}
