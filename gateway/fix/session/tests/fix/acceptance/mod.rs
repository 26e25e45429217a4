//! QuickFIX's acceptance scripts, read from the reference material.

mod application;
mod compare;
mod runner;

use std::collections::BTreeSet;
use std::fs;

use postern_fix::{Role, Version};

use self::runner::play;

const SCRIPTS: &str = "fix-and-sbe/data/fix-acceptance";

/// The scripts that fail on purpose, in both versions and both roles.
const DIFFERENT: [&str; 6] = [
    // Venues add tags and values without notice, so what is unknown is let through.
    "14a_BadField",
    "14c_TagNotDefinedForMsgType",
    "14e_IncorrectEnumValue",
    // Header fields are read wherever they stand.
    "14g_HeaderBodyTrailerFieldsOutOfOrder",
    // Only a dictionary tells a repeating group from a repeated tag.
    "14h_RepeatedTag",
    "14i_RepeatingGroupCountNotEqual",
];

/// Not run as initiator: they are about a second connection that comes in.
const ACCEPTOR_ONLY: [&str; 2] = ["1b_DuplicateIdentity", "AlreadyLoggedOn"];

/// Each script's name and text.
fn scripts(folder: &str) -> Option<Vec<(String, String)>> {
    let folder = postern_testkit::shared(&format!("{SCRIPTS}/{folder}"))?;
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = paths.map(|path| {
        (path.file_stem().unwrap().display().to_string(), fs::read_to_string(path).unwrap())
    });
    Some(read.collect())
}

fn check(folder: &str, version: Version, role: Role, passes: usize) {
    let Some(scripts) = scripts(folder) else { return };
    let (mut not_run, mut failed, mut reasons) = (BTreeSet::new(), BTreeSet::new(), vec![]);
    for (name, text) in &scripts {
        if role == Role::Initiator && text.contains("i2,CONNECT") {
            not_run.insert(name.as_str());
        } else if let Err(why) = play(text, version, role) {
            failed.insert(name.as_str());
            reasons.push(format!("{name}: {why}"));
        }
    }
    assert_eq!(failed, DIFFERENT.into(), "{folder} as {role:?}: {reasons:#?}");
    assert_eq!(not_run, ACCEPTOR_ONLY.into_iter().filter(|_| role == Role::Initiator).collect());
    assert_eq!(scripts.len() - failed.len() - not_run.len(), passes);
}

#[test]
fn the_server_scripts_pass_in_both_versions_and_both_roles() {
    check("server/fix42", Version::Fix42, Role::Acceptor, 52);
    check("server/fix44", Version::Fix44, Role::Acceptor, 53);
    check("server/fix42", Version::Fix42, Role::Initiator, 50);
    check("server/fix44", Version::Fix44, Role::Initiator, 51);
}

#[test]
fn the_client_script_passes() {
    let Some(scripts) = scripts("client") else { return };
    let played =
        scripts.iter().map(|(name, text)| (&name[..], play(text, Version::Fix42, Role::Initiator)));
    assert_eq!(played.collect::<Vec<_>>(), [("Normal", Ok(()))]);
}

#[test]
fn a_script_fails_once_any_of_its_expectations_is_changed() {
    let Some(scripts) = scripts("server/fix44") else { return };
    let mut tried = 0;
    for (name, text) in scripts.iter().filter(|(name, _)| !DIFFERENT.contains(&name.as_str())) {
        let lines: Vec<&str> = text.lines().collect();
        for (at, line) in lines.iter().enumerate().filter(|(_, line)| line.starts_with('E')) {
            let changes = [
                String::new(),
                format!("{line}\n{line}"),
                format!("eDISCONNECT\n{line}"),
                line.replace("\x0134=", "\x0134=9"),
                line.replace("\x0134=", "\x011=more\x0134="),
                line.replace("\x0149=ISLD", ""),
            ];
            for change in changes {
                let changed = [&lines[..at], &[&change[..]], &lines[at + 1..]].concat().join("\n");
                let outcome = play(&changed, Version::Fix44, Role::Acceptor);
                assert!(outcome.is_err(), "{name} passes with line {} as {change:?}", at + 1);
                tried += 1;
            }
        }
    }
    assert!(tried > 1000, "only {tried} changes");
}

#[test]
fn a_timeout_does_not_pass_for_a_disconnect_that_a_message_should_cause() {
    let script = "iCONNECT\nI8=FIX.4.4|9=500|35=A|\neDISCONNECT";
    let outcome = play(script, Version::Fix44, Role::Acceptor);
    assert_eq!(outcome, Err("line 3: the connection stays open".into()));
}
