//! Other people's schemas and messages: exchanges', the reference tool's and the standard's.
//!
//! Their codecs cannot be built with the crate, since the files may be missing. The tests compile
//! them into one program, and ask it about each message.

mod captures;
mod conformance;
mod program;
mod random;
mod values;

use program::{Program, Reply};
use sbe_codegen::Schema;

/// The codec's reading of a whole message, once it is known to agree with the JSON decoder's.
#[track_caller]
fn agreed(schema: &Schema, bytes: &[u8], reply: Reply) -> program::Reading {
    let (json, length) = schema.decode(bytes).unwrap();
    let place = format!("{} in {}", json.name, schema.files[0].display());
    let reading = reply.unwrap_or_else(|error| panic!("{place}: {error}"));
    assert_eq!((length, reading.length), (bytes.len(), bytes.len()), "{place}");
    let block = &schema.message(json.template).unwrap().block;
    if let Err(difference) = values::compare(block, &json.fields.into(), &reading.debug) {
        panic!("{place}: {difference}");
    }
    reading
}

/// Has `make` write messages of every template of every schema, and `check` judge the replies.
fn for_every_message(
    repeats: usize,
    mut make: impl FnMut(&mut random::Writer, &sbe_codegen::schema::Message) -> Vec<u8>,
    check: impl Fn(&Schema, &[u8], Reply),
) {
    let Some(program) = Program::get() else { return };
    for schema in &program.schemas {
        let mut writer = random::Writer::new(schema);
        let templates = schema.messages.iter().flat_map(|it| std::iter::repeat_n(it, repeats));
        let messages: Vec<_> = templates.map(|message| make(&mut writer, message)).collect();
        for (bytes, reply) in messages.iter().zip(program.read(schema, &messages)) {
            check(schema, bytes, reply);
        }
    }
}

#[test]
fn random_messages_decode_alike_and_encode_to_the_same_bytes() {
    for_every_message(
        8,
        |writer, message| writer.current(message),
        |schema, bytes, reply| {
            let reading = agreed(schema, bytes, reply);
            assert_eq!(reading.copy, bytes, "{} in {:?}", reading.debug, schema.files[0]);
        },
    );
}

#[test]
fn messages_of_older_and_newer_versions_decode_alike() {
    for_every_message(
        8,
        |writer, message| writer.any_version(message),
        |schema, bytes, reply| drop(agreed(schema, bytes, reply)),
    );
}

#[test]
fn damaged_messages_get_the_same_verdict_from_both_decoders() {
    for_every_message(
        16,
        |writer, message| writer.damaged(message),
        |schema, bytes, reply| {
            let expected = schema.decode(bytes).map(|(_, length)| length).ok();
            let found = reply.map(|reading| reading.length).ok();
            assert_eq!(found, expected, "{bytes:?} in {:?}", schema.files[0]);
        },
    );
}
