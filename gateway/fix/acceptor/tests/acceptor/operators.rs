//! Whose request it is: tags 50, 142 and 1028.

use postern_api::Operator;

use crate::world::{World, buy, cancel, replace};

fn operator(id: &str, location: &str, manual: Option<bool>) -> Operator {
    let (id, location) = (id.parse().unwrap_or_default(), location.parse().unwrap_or_default());
    Operator { id, location, manual }
}

/// `message` with more fields in its header.
fn with_header(message: &str, fields: &str) -> String {
    message.replacen('|', &format!("|{fields}|"), 1)
}

/// An order, a replace and a cancel, each with the operator that it names.
fn requests() -> [(String, Operator); 3] {
    let order = with_header(&buy("a"), "50=ANN|142=US,IL") + "|1028=Y";
    let change = with_header(&replace("b", "a"), "50=BOB") + "|1028=N";
    [
        (order, operator("ANN", "US,IL", Some(true))),
        (change, operator("BOB", "", Some(false))),
        (cancel("c", "b"), Operator::default()),
    ]
}

#[test]
fn each_request_has_its_own_operator() {
    let mut world = World::new();
    for (message, operator) in requests() {
        world.trade(&message);
        assert_eq!(world.node.sent.last().unwrap().operator, operator, "{message}");
    }
    world.expect(&["150=0", "150=5", "150=4"]);
}

#[test]
fn a_request_that_is_repeated_after_a_crash_keeps_its_operator() {
    for checkpoint in [false, true] {
        let mut world = World::new();
        for (index, (message, operator)) in requests().into_iter().enumerate() {
            world.oms.send(&message);
            world.upload();
            if checkpoint {
                world.acceptor.checkpoint();
            }
            world.poll();
            while world.journal() {}
            assert_eq!(world.node.sent.len(), index);
            world.crash(world.node.journal.len());
            world.log_on();
            let repeat = world.node.sent[index];
            assert!(repeat.retry_age_ms.is_some());
            assert_eq!(repeat.operator, operator, "{message}");
        }
    }
}

#[test]
fn a_value_that_cannot_be_passed_on_exactly_is_neither_rejected_nor_shortened() {
    for (fields, id, location) in [
        ("50=TWENTY-CHARACTERS-ID|142=Leeds", "TWENTY-CHARACTERS-ID", "Leeds"),
        ("50=TWENTY-ONE-CHARACTERS|142=US,ILLINOIS", "?", "?"),
        ("50=ANN |142= GB", "?", "?"),
        ("50=RENÉE|142=GB", "?", "GB"),
        ("50=ANN|50=BOB|142=GB|142=FR", "?", "?"),
    ] {
        let mut world = World::new();
        world.trade(&with_header(&buy("a"), fields));
        world.expect(&["150=0"]);
        assert_eq!(world.node.sent[0].operator, operator(id, location, None), "{fields}");
    }
}
