//! Notes are a stored format. `v1.hex` has a journal's, one to a line, and must never change.
//!
//! In them, the OMS has sent orders `a` and `b`, reset the numbers, and left. One lot of `a` has
//! then filled, and a checkpoint has been made.

use postern_fix_acceptor::{Note, Recovery, Unreadable, describe};

use crate::node::{Node, Record};
use crate::world::{World, buy};

#[test]
fn the_notes_of_the_first_release_still_recover() {
    let notes = postern_testkit::hex_lines(include_str!("v1.hex"));
    let mut node = Node::default();
    for bytes in notes {
        describe(&bytes).unwrap();
        node.journal.push(Record::Note(Note { anchor: bytes[1] == 3, bytes }));
    }
    let mut world = World::of(node);
    world.connect(true).unwrap();
    world.expect(&["11=a|150=F|14=1|17=0-9", "11=b|150=0"]);
    world.trade(&buy("a"));
    world.expect(&["103=6|39=1|6=20"]);
}

#[test]
fn a_note_of_a_later_release_or_a_damaged_one_is_refused() {
    let mut recovery = Recovery::default();
    assert_eq!(recovery.note(&[2, 0]), Err(Unreadable::Version(2)));
    for note in [&[1][..], &[1, 4], &[1, 0, 99], &[1, 0, 3, 0]] {
        assert_eq!(recovery.note(note), Err(Unreadable::Malformed));
    }
}
