//! `postern session change-password`, whenever the node may die.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use postern_rig::{Process, Setup};
use postern_sim::{Fault, When};
use postern_testkit::wait_for;
use postern_venues::Protocol::{B3Fix, CcgBinary, CcgConnect, Ilink3, Twime};
use serde_json::json;

use crate::desk::{Desk, setup_for};
use crate::shell::{Ran, assert_says, command};
use crate::venues::messages;

const KEY_FILE: &str = "secrets/twime";
const NEW: &str = "Second22";

fn twime() -> Setup {
    setup_for(Twime, "")
}

fn filed(desk: &Desk) -> String {
    fs::read_to_string(desk.path(KEY_FILE)).unwrap().trim().to_owned()
}

pub fn change(desk: &Desk, password: &str) -> Ran {
    fs::write(desk.path("new"), format!("{password}\n")).unwrap();
    desk.run("session change-password --json --password-file new")
}

/// Begins a change, whose answer the test will not wait for.
fn begin_change(desk: &Desk) -> Process {
    fs::write(desk.path("new"), NEW).unwrap();
    let line = "session change-password --password-file new -c gateway.toml";
    Process::spawn(&mut command(&desk.path(""), line), &desk.path("change.log")).unwrap()
}

/// How many logons the exchange has refused.
fn refusals(desk: &mut Desk) -> usize {
    desk.transcript().iter().filter(|it| it.message.name == "EstablishmentReject").count()
}

/// The key file alone is enough to log on, as it must be for a node that has lost its data.
#[track_caller]
fn assert_key_file_works(desk: &mut Desk) {
    desk.stop();
    fs::remove_dir_all(desk.path("data")).unwrap();
    desk.restart();
}

#[test]
fn the_key_file_follows_a_change_and_the_next_logon_uses_it() {
    let mut desk = Desk::recording(twime());
    assert_eq!(change(&desk, NEW).row(), json!({ "session": "twime", "password": "changed" }));
    assert_eq!(filed(&desk), NEW);
    assert_eq!(fs::metadata(desk.path(KEY_FILE)).unwrap().permissions().mode() & 0o777, 0o600);
    desk.run("session logout").text();
    desk.session_in("logged-out");
    change(&desk, "Third333").fails(1, "it is not logged on");
    desk.run("session logon").text();
    desk.session_in("ready");

    let mut piped = command(&desk.path(""), "session change-password -c gateway.toml");
    let ran = piped.stdin(fs::File::open(desk.path("new")).unwrap()).output().unwrap();
    assert_says(&Ran::from(ran).text(), "session twime: the password is changed");
    assert_eq!(filed(&desk), "Third333");
    assert_key_file_works(&mut desk);
    assert_eq!(refusals(&mut desk), 0);
}

#[test]
fn a_refusal_says_why_and_leaves_the_old_password() {
    let mut desk = Desk::recording(twime());
    let old = filed(&desk);
    change(&desk, "short").fails(1, "the venue refused the password (code 1103: too short)");
    change(&desk, &old).fails(1, "used before");
    for unfit in ["", "NineChars", "пароль"] {
        let refused = change(&desk, unfit);
        assert!(unfit.is_empty() || !refused.err.contains(unfit), "{refused:?}");
        refused.fails(1, "1 to 8 printable ASCII characters");
    }
    assert_eq!(filed(&desk), old);
    desk.restart();
    assert_eq!((filed(&desk), refusals(&mut desk)), (old, 0));
}

#[test]
fn a_protocol_with_no_password_says_so() {
    for protocol in [Ilink3, CcgBinary, CcgConnect] {
        let desk = Desk::open_with(setup_for(protocol, ""));
        change(&desk, NEW).fails(1, "its protocol has no password to change");
    }
}

#[test]
fn after_a_crash_before_the_venue_has_the_change_the_old_password_stands() {
    let mut desk = Desk::recording(twime());
    let old = filed(&desk);
    desk.inject(Fault::HaltReading(true)).unwrap();
    let _waiting = begin_change(&desk);
    wait_for("the change to be sent", || {
        messages(&desk.facts("--kind sent")).contains(&"ChangePassword").then_some(())
    });
    desk.nodes[0] = None;
    desk.inject(Fault::Disconnect(When::Now)).unwrap();
    desk.inject(Fault::Heal).unwrap();
    desk.restart();
    desk.wait_log("the password was not changed");
    assert_eq!((filed(&desk), refusals(&mut desk)), (old, 0));
    change(&desk, NEW).text();
}

#[test]
fn after_a_crash_before_the_answer_the_new_password_is_found_and_filed() {
    let mut setup = twime();
    setup.venue.sim_session_toml = "latency_us = 700000".into();
    let mut desk = Desk::recording(setup);
    let _waiting = begin_change(&desk);
    wait_for("the venue to have the change", || {
        desk.transcript().into_iter().find(|it| it.message.name == "ChangePassword")
    });
    desk.nodes[0] = None;
    assert_ne!(filed(&desk), NEW);
    desk.restart();
    desk.wait_log("the password is changed");
    wait_for("the key file", || (filed(&desk) == NEW).then_some(()));
    assert!(!messages(&desk.facts("--kind received")).contains(&"ChangePasswordAck"));
    assert_eq!((refusals(&mut desk), desk.summary().violations), (1, 0));
}

#[test]
fn a_password_that_the_venue_has_reset_is_taken_from_the_key_file() {
    let mut desk = Desk::recording(twime());
    change(&desk, NEW).text();
    desk.stop();
    // The simulator reads the same file when it starts.
    desk.sim.take().unwrap().terminate().unwrap();
    fs::write(desk.path(KEY_FILE), "Reset444\n").unwrap();
    desk.start_sim().unwrap();
    desk.restart();
    desk.restart();
    assert_eq!((&*filed(&desk), refusals(&mut desk)), ("Reset444", 1));
    change(&desk, "Fifth555").text();
    assert_key_file_works(&mut desk);
}

#[test]
fn a_key_file_that_cannot_be_written_is_named_and_follows_once_it_can() {
    let mut desk = Desk::open_with(twime());
    let (old, draft) = (filed(&desk), desk.path("secrets/twime.a.new"));
    fs::create_dir(&draft).unwrap();
    change(&desk, NEW).fails(1, "it is changed, and sealed in the journal, but");
    desk.wait_log("only the journal has the new password");
    assert_eq!(filed(&desk), old);
    fs::remove_dir(&draft).unwrap();
    wait_for("the key file", || (filed(&desk) == NEW).then_some(()));
    assert_eq!(desk.log(0).matches("only the journal has").count(), 1);
    assert_key_file_works(&mut desk);
}

#[test]
fn b3_takes_a_new_password_at_a_logon_and_neither_shows_in_the_journal_or_the_log() {
    let mut desk = Desk::open_with(setup_for(B3Fix, ""));
    let filed = |desk: &Desk| fs::read_to_string(desk.path("secrets/b3-fix")).unwrap();
    let old = filed(&desk);
    assert_eq!(change(&desk, NEW).row(), json!({ "session": "b3-fix", "password": "changed" }));
    assert_eq!(filed(&desk).trim(), NEW);
    desk.restart();
    let sent = desk.facts("--kind sent");
    assert!(sent.iter().any(|fact| fact["detail"]["fields"]["925"] == "********"), "{sent:?}");
    desk.stop();
    for bytes in crate::segment::files(&desk).into_values().chain([desk.log(0).into()]) {
        let text = String::from_utf8_lossy(&bytes);
        assert!(!text.contains(old.trim()) && !text.contains(NEW));
    }
    assert_eq!(desk.summary().violations, 0);
}
