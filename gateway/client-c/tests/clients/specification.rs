//! `docs/clients/client-protocol.md` agrees with the schema, and is enough to write a client from.

use crate::programs::bare_python;
use crate::scenarios::{self, Program};
use crate::schema;
use crate::site::Link;

const PAGE: &str = include_str!("../../../../docs/clients/client-protocol.md");

/// The text under a heading of the third level.
#[track_caller]
fn section(heading: &str) -> &'static str {
    let (_, rest) = PAGE.split_once(&format!("\n### {heading}\n")).expect(heading);
    rest.split("\n#").next().unwrap()
}

#[test]
fn the_page_has_every_message_and_offset() {
    for message in schema::messages() {
        let text = section(&message.name);
        let summary = format!("Template {}, block length {}.", message.id, message.length);
        let row = |(offset, name, size)| format!("\n| {offset} | {size} | `{name}` |");
        for wanted in message.fields.into_iter().map(row).chain([summary]) {
            assert!(text.contains(&wanted), "{} lacks {wanted:?}", message.name);
        }
    }
}

#[test]
fn the_page_has_every_code() {
    for (enumeration, name, code) in schema::values() {
        let row = format!("\n| {code} | `{name}` |");
        assert!(section(&enumeration).contains(&row), "{enumeration} lacks {row:?}");
    }
}

fn script(name: &'static str) -> impl Program {
    move |_: &_| bare_python(name)
}

#[test]
fn a_client_made_from_the_page_makes_every_request() {
    scenarios::checks(script("tests/specification/checks.py"));
}

#[test]
fn it_reads_every_field_as_the_rust_client_does() {
    scenarios::replay(script("tests/specification/trader.py"), Link::Tcp, false);
}

#[test]
fn it_follows_a_takeover_and_resumes() {
    scenarios::takeover_and_resume(script("tests/specification/trader.py"), Link::Tcp);
}

/// Python has no atomics, and only here is every aligned load an acquire and every store a release.
#[cfg(target_arch = "x86_64")]
#[test]
fn so_it_does_through_shared_memory() {
    scenarios::takeover_and_resume(script("tests/specification/trader.py"), Link::Local);
}
