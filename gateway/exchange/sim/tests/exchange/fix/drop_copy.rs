//! Drop copy sessions.

use postern_sim::{Command, Fault, Rule};

use super::{BOTH, COPY, COPY_ENDPOINT, Rig, Venue, expect, logged_on};

#[test]
fn reports_and_rejects_are_copied_with_their_exec_ids() {
    for (venue, mark) in [(Venue::B3, "1180=FIRM"), (Venue::Connect, "1180=")] {
        let mut rig = logged_on(venue, "");
        let mut watcher = rig.watcher();
        let ack = rig.buy("ACME", 1, 0);
        rig.cancel(2, 99);
        rig.inject(Fault::RejectNext { code: 0, text: String::new(), consumed: true });
        rig.cancel(3, 1);
        rig.send("H|50=ITM|11=1|48=ACME|54=1");
        let copies = rig.acting_as(&mut watcher, Rig::hear);
        expect(&copies, &[&format!("35=8|34=2|{mark}"), "35=9", "35=j"]);
        assert_eq!(copies[0]["17"], ack[0]["17"]);
    }
}

#[test]
fn a_business_message_draws_a_session_reject() {
    for venue in BOTH {
        let mut rig = logged_on(venue, "");
        let mut watcher = rig.watcher();
        expect(&rig.acting_as(&mut watcher, |rig| rig.buy("ACME", 1, 0)), &["35=3|45=2|372=D"]);
        assert_eq!((rig.ledger(), rig.broken_rules()), (vec![], vec![Rule::Field]));
    }
}

#[test]
fn the_first_logon_of_a_day_must_be_numbered_one() {
    let mut rig = logged_on(Venue::B3, "");
    let mut watcher = rig.watcher();
    rig.make(Command::NewWeek);
    rig.acting_as(&mut watcher, |rig| {
        rig.connect_to(COPY_ENDPOINT);
        expect(&rig.logon(""), &["35=5|58=MsgSeqNum must be 1*"]);
        rig.connect_to(COPY_ENDPOINT);
        rig.member.seq = 0;
        expect(&rig.logon(""), &["35=A"]);
    });
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_reset_sends_the_day_again_without_the_skipped_copies() {
    let mut rig = logged_on(Venue::B3, "");
    rig.buy("ACME", 1, 0);
    rig.make(Command::inject(COPY, Fault::SkipCopies { count: 1 }));
    rig.buy("ACME", 2, 0);
    rig.buy("ACME", 3, 0);
    let mut watcher = rig.other(COPY_ENDPOINT);
    let heard = rig.acting_as(&mut watcher, |rig| rig.logon("|141=Y"));
    expect(&heard, &["35=A|34=1", "34=2|11=1|97=Y", "34=3|11=3|97=Y"]);
}
