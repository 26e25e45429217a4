//! `postern session change-password`, whenever the node may die.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use postern_venues::Protocol::{B3Fix, CcgBinary, CcgConnect, Ilink3, Twime};

use crate::support::*;
use crate::venues::messages;

const KEY_FILE: &str = "secrets/twime";
const NEW: &str = "Second22";

fn filed(rig: &NodeRig) -> String {
    rig.read(KEY_FILE).trim().to_owned()
}

pub fn change(rig: &NodeRig, password: &str) -> Ran {
    rig.write("new", format!("{password}\n"));
    rig.run("session change-password --json --password-file new")
}

/// Begins a change, whose answer the test will not wait for.
fn begin_change(rig: &NodeRig) -> Process {
    rig.write("new", NEW);
    let line = "session change-password --password-file new -c gateway.toml";
    Process::spawn(&mut command(&rig.path(""), line), &rig.path("change.log")).unwrap()
}

/// How many logons the exchange has refused.
fn refusals(rig: &mut NodeRig) -> usize {
    rig.transcript().iter().filter(|it| it.message.name == "EstablishmentReject").count()
}

/// The key file alone is enough to log on, as it must be for a node that has lost its data.
#[track_caller]
fn assert_key_file_works(rig: &mut NodeRig) {
    rig.stop();
    fs::remove_dir_all(rig.path("data")).unwrap();
    rig.restart();
}

#[test]
fn the_key_file_follows_a_change_and_the_next_logon_uses_it() {
    let mut rig = NodeRig::recording(setup_for(Twime, ""));
    assert_eq!(change(&rig, NEW).row(), json!({ "session": "twime", "password": "changed" }));
    assert_eq!(filed(&rig), NEW);
    assert_eq!(fs::metadata(rig.path(KEY_FILE)).unwrap().permissions().mode() & 0o777, 0o600);
    rig.log_out();
    change(&rig, "Third333").fails(1, "it is not logged on");
    rig.run("session logon").text();
    rig.session_in("ready");

    let mut piped = command(&rig.path(""), "session change-password -c gateway.toml");
    piped.stdin(fs::File::open(rig.path("new")).unwrap());
    assert_says(&ran(&mut piped).text(), "session twime: the password is changed");
    assert_eq!(filed(&rig), "Third333");
    assert_key_file_works(&mut rig);
    assert_eq!(refusals(&mut rig), 0);
}

#[test]
fn a_refusal_says_why_and_leaves_the_old_password() {
    let mut rig = NodeRig::recording(setup_for(Twime, ""));
    let old = filed(&rig);
    change(&rig, "short").fails(1, "the venue refused the password (code 1103: too short)");
    change(&rig, &old).fails(1, "used before");
    for unfit in ["", "NineChars", "пароль"] {
        let refused = change(&rig, unfit);
        assert!(unfit.is_empty() || !refused.err.contains(unfit), "{refused:?}");
        refused.fails(1, "1 to 8 printable ASCII characters");
    }
    assert_eq!(filed(&rig), old);
    rig.restart();
    assert_eq!((filed(&rig), refusals(&mut rig)), (old, 0));
}

#[test]
fn a_protocol_with_no_password_says_so() {
    for protocol in [Ilink3, CcgBinary, CcgConnect] {
        let rig = NodeRig::start_with(setup_for(protocol, ""));
        change(&rig, NEW).fails(1, "its protocol has no password to change");
    }
}

#[test]
fn after_a_crash_before_the_venue_has_the_change_the_old_password_stands() {
    let mut rig = NodeRig::recording(setup_for(Twime, ""));
    let old = filed(&rig);
    rig.inject(Fault::HaltReading(true)).unwrap();
    let _waiting = begin_change(&rig);
    wait_for("the change to be sent", || {
        messages(&rig.facts("--kind sent")).contains(&"ChangePassword").then_some(())
    });
    rig.nodes[0] = None;
    rig.inject(Fault::Disconnect(When::Now)).unwrap();
    rig.inject(Fault::Heal).unwrap();
    rig.restart();
    rig.wait_log("the password was not changed");
    assert_eq!((filed(&rig), refusals(&mut rig)), (old, 0));
    change(&rig, NEW).text();
}

#[test]
fn after_a_crash_before_the_answer_the_new_password_is_found_and_filed() {
    let mut setup = setup_for(Twime, "");
    setup.venue.sim_session_toml = "latency_us = 700000".into();
    let mut rig = NodeRig::recording(setup);
    let _waiting = begin_change(&rig);
    wait_for("the venue to have the change", || {
        rig.transcript().into_iter().find(|it| it.message.name == "ChangePassword")
    });
    rig.nodes[0] = None;
    assert_ne!(filed(&rig), NEW);
    rig.restart();
    rig.wait_log("the password is changed");
    wait_for("the key file", || (filed(&rig) == NEW).then_some(()));
    assert!(!messages(&rig.facts("--kind received")).contains(&"ChangePasswordAck"));
    assert_eq!((refusals(&mut rig), rig.summary().violations), (1, 0));
}

#[test]
fn a_password_that_the_venue_has_reset_is_taken_from_the_key_file() {
    let mut rig = NodeRig::recording(setup_for(Twime, ""));
    change(&rig, NEW).text();
    rig.stop();
    // The simulator reads the same file when it starts.
    rig.sim.take().unwrap().terminate().unwrap();
    rig.write(KEY_FILE, "Reset444\n");
    rig.launch();
    rig.restart();
    assert_eq!((&*filed(&rig), refusals(&mut rig)), ("Reset444", 1));
    change(&rig, "Fifth555").text();
    assert_key_file_works(&mut rig);
}

#[test]
fn a_key_file_that_cannot_be_written_is_named_and_follows_once_it_can() {
    let mut rig = NodeRig::start_with(setup_for(Twime, ""));
    let (old, draft) = (filed(&rig), rig.path("secrets/twime.a.new"));
    fs::create_dir(&draft).unwrap();
    change(&rig, NEW).fails(1, "it is changed, and sealed in the journal, but");
    rig.wait_log("only the journal has the new password");
    assert_eq!(filed(&rig), old);
    fs::remove_dir(&draft).unwrap();
    wait_for("the key file", || (filed(&rig) == NEW).then_some(()));
    assert_eq!(rig.log(0).matches("only the journal has").count(), 1);
    assert_key_file_works(&mut rig);
}

#[test]
fn b3_takes_a_new_password_at_a_logon_and_neither_shows_in_the_journal_or_the_log() {
    let mut rig = NodeRig::start_with(setup_for(B3Fix, ""));
    let filed = |rig: &NodeRig| rig.read("secrets/b3-fix");
    let old = filed(&rig);
    assert_eq!(change(&rig, NEW).row(), json!({ "session": "b3-fix", "password": "changed" }));
    assert_eq!(filed(&rig).trim(), NEW);
    rig.restart();
    let sent = rig.facts("--kind sent");
    assert!(sent.iter().any(|fact| fact["detail"]["fields"]["925"] == "********"), "{sent:?}");
    rig.stop();
    for bytes in files(&rig).into_values().chain([rig.log(0).into()]) {
        let text = String::from_utf8_lossy(&bytes);
        assert!(!text.contains(old.trim()) && !text.contains(NEW));
    }
    assert_eq!(rig.summary().violations, 0);
}
