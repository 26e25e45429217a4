//! A change of password reaches the standby sealed, and no secret is written anywhere in clear.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use postern_rig::{Process, Venue};
use postern_venues::Protocol::{CcgBinary, Twime};

use crate::shell::{Ran, command, paths_under};
use crate::support::*;

/// Each node has a key file of its own, as on two hosts. The simulator has a third.
const KEY_FILES: [&str; 2] = ["secrets/twime-a", "secrets/twime-b"];

fn start(mut setup: Setup) -> Rig {
    setup.others.push(Venue::new(CcgBinary, "OTHER").unwrap());
    setup.node_toml.fill("[journal]\nsegment_mb = 1\nsnapshot_every = 100".into());
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    rig.start_sim().unwrap();
    for (node, file) in ["a.toml", "b.toml"].into_iter().enumerate() {
        fs::copy(rig.path("secrets/twime"), rig.path(KEY_FILES[node])).unwrap();
        rig.edit(file, "secrets/twime", KEY_FILES[node]).unwrap();
        start_verbose(&mut rig, node);
        rig.wait_ready().unwrap();
    }
    rig.wait_paired().unwrap();
    rig
}

fn start_verbose(rig: &mut Rig, node: usize) {
    let mut verbose = Command::new(POSTERN);
    verbose.env("POSTERN_LOG", "trace");
    rig.start_node_with(node, verbose).unwrap();
}

fn read(rig: &Rig, file: &str) -> String {
    fs::read_to_string(rig.path(file)).unwrap().trim().to_owned()
}

fn change(rig: &Rig, node: usize, password: &str) -> Ran {
    let file = rig.path("secrets/new");
    fs::write(&file, password).unwrap();
    let line = "session change-password --session twime --password-file";
    on_node(rig, node, &format!("{line} {}", file.display()))
}

#[track_caller]
fn wait_filed(rig: &Rig, password: &str) {
    let agree = || KEY_FILES.iter().all(|file| read(rig, file) == password).then_some(());
    wait_for("both key files to follow", agree);
}

#[test]
fn the_successor_logs_on_with_the_new_password_and_both_key_files_follow() {
    let mut rig = start(setup_for(Twime));
    let (mut load, primary) = (load(&rig), rig.wait_paired().unwrap());
    change(&rig, primary, "Second22").text();
    wait_filed(&rig, "Second22");
    let dead = kill_primary(&mut rig, &mut load);
    assert!(!rig.log(1 - dead).contains("wrong password"));

    change(&rig, 1 - dead, "Third333").text();
    rig.start_node(dead).unwrap();
    wait_filed(&rig, "Third333");
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}

#[test]
fn a_successor_finds_the_password_of_a_change_whose_answer_never_came() {
    let mut setup = setup_for(Twime);
    setup.venue.sim_session_toml = "latency_us = 700000\ntranscript = true".into();
    let mut rig = start(setup);
    let primary = rig.wait_paired().unwrap();
    fs::write(rig.path("secrets/new"), "Second22").unwrap();
    let line = "session change-password --session twime --password-file secrets/new -c";
    let mut command = command(&rig.path(""), line);
    command.arg(rig.config(primary));
    let _waiting = Process::spawn(&mut command, &rig.path("change.log")).unwrap();
    wait_for("the venue to have the change", || {
        rig.transcript("twime").unwrap().into_iter().find(|it| it.message.name == "ChangePassword")
    });
    rig.nodes[primary] = None;
    rig.wait_ready().unwrap();
    assert!(rig.log(1 - primary).contains("wrong password"), "it tries the old one first");
    rig.start_node(primary).unwrap();
    wait_filed(&rig, "Second22");
}

#[test]
fn a_standby_that_stood_still_through_a_change_and_a_refusal_files_the_change() {
    let mut rig = start(setup_for(Twime));
    let primary = rig.wait_paired().unwrap();
    // Either node's file reaches the primary.
    change(&rig, 1 - primary, "Second22").text();
    wait_filed(&rig, "Second22");
    rig.nodes[1 - primary].as_ref().unwrap().pause(true).unwrap();
    change(&rig, primary, "Third333").text();
    change(&rig, primary, "short").fails(1, "too short");
    rig.nodes[1 - primary].as_ref().unwrap().pause(false).unwrap();
    wait_filed(&rig, "Third333");
}

/// The name and contents of every file below `path`.
fn gather(path: &Path, found: &mut Vec<(String, Vec<u8>)>) {
    let read = |path: PathBuf| Some((path.display().to_string(), fs::read(path).ok()?));
    found.extend(paths_under(path).into_iter().filter_map(read));
}

#[test]
fn no_password_or_sle_id_is_in_any_file_or_output_of_either_node() {
    let mut rig = start(setup_for(Twime));
    let primary = rig.wait_paired().unwrap();
    let [old, sle_id] = ["secrets/twime", "secrets/ccg-binary"].map(|file| read(&rig, file));
    let outputs = [change(&rig, primary, "Second22"), change(&rig, primary, "Z~x!y")];
    assert!(outputs.iter().all(|ran| matches!(ran.code, Some(0 | 1))), "{outputs:?}");
    let mut found: Vec<_> = vec![("the commands".into(), format!("{outputs:?}").into_bytes())];
    let mut load = load(&rig);
    let dead = kill_primary(&mut rig, &mut load);
    start_verbose(&mut rig, dead);
    load.settle(&mut rig);
    rig.wait_paired().unwrap();
    for node in 0..2 {
        let is_snapshot = |name: &String| name.ends_with(".snapshot");
        wait_for("a snapshot", || journal_files(&rig, node).into_iter().find(is_snapshot));
        for line in ["status", "status --json", "check", "journal dump", "journal dump --moex"] {
            found.push((line.into(), on_node(&rig, node, line).text().into()));
        }
        gather(&rig.ring(node).unwrap(), &mut found);
    }
    rig.nodes = [None, None];
    // The standby's journal is the bytes that it was sent.
    for name in ["data", "a.log", "b.log", "sim.log", "witness"] {
        gather(&rig.path(name), &mut found);
    }
    let holders = |words: &str| {
        let holds = |bytes: &[u8]| String::from_utf8_lossy(bytes).contains(words);
        found.iter().filter(|(_, bytes)| holds(bytes)).map(|(name, _)| name).collect::<Vec<_>>()
    };
    // The user's name lies beside the password, which shows that the search can find one.
    let searched = holders("MD0000000001");
    let has = |end| searched.iter().any(|it| it.ends_with(end));
    assert!(has(".segment") && has(".snapshot"));
    for secret in [&old, &sle_id, "Second22", "Z~x!y"] {
        assert_eq!(holders(secret), [""; 0], "{secret}");
    }
}
