//! Programs in C and C++, linked with the library.

use crate::programs::{Build, c};
use crate::scenarios::{self, Program};
use crate::site::Link;

fn program(source: &'static str, build: Build) -> impl Program {
    move |directory: &_| c(source, build, directory)
}

fn trader() -> impl Program {
    program("tests/programs/trader.c", Build::Shared)
}

#[test]
fn the_example_trades_when_linked_statically() {
    scenarios::example(program("examples/strategy.c", Build::Static));
}

#[test]
fn the_example_trades_when_compiled_as_cpp() {
    scenarios::example(program("examples/strategy.c", Build::Cpp));
}

#[test]
fn every_request_refusal_and_error_is_as_the_header_says() {
    scenarios::checks(program("tests/programs/checks.c", Build::Shared));
}

#[test]
fn sending_and_polling_allocate_nothing() {
    let program = program("tests/programs/allocations.c", Build::Shared);
    let Some((_, output)) = scenarios::run(program, &[Link::Local]) else { return };
    assert_eq!(output, "6000 filled, 0 allocations\n");
}

#[test]
fn every_field_of_a_report_reads_as_in_rust() {
    scenarios::replay(trader(), Link::Local, true);
}

#[test]
fn each_fill_comes_once_across_a_takeover_and_a_resume() {
    scenarios::takeover_and_resume(trader(), Link::Local);
}

#[test]
fn so_it_does_over_tcp() {
    scenarios::takeover_and_resume(trader(), Link::Tcp);
}
