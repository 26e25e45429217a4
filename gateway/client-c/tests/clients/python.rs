//! The Python package, as pip installs it from the checkout.

use crate::programs::python;
use crate::scenarios::{self, Program};
use crate::site::Link;

fn script(name: &'static str) -> impl Program {
    move |directory: &_| python(name, directory)
}

#[test]
fn the_example_trades() {
    scenarios::example(script("examples/strategy.py"));
}

#[test]
fn every_request_refusal_and_error_is_as_documented() {
    scenarios::checks(script("tests/checks.py"));
}

#[test]
fn every_field_of_a_report_reads_as_in_rust() {
    scenarios::replay(script("tests/trader.py"), Link::Tcp, true);
}

#[test]
fn each_fill_comes_once_across_a_takeover_and_a_resume() {
    scenarios::takeover_and_resume(script("tests/trader.py"), Link::Local);
}
