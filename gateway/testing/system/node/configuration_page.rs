//! `docs/reference/configuration.md` is true: its keys are the loader's, and so are its defaults.

use std::collections::BTreeSet;
use std::fs;

use postern_node::Config;
use postern_node::config::Witness;
use toml::{Table, Value};

use crate::support::*;

const PAGE: &str = include_str!("../../../../docs/reference/configuration.md");

/// What the page's example needs so as to have every table.
const PAIR: &str = r#"
[pair]
listen = "127.0.0.1:1"
peer = "127.0.0.1:2"
key_file = "secrets/ilink3"
etcd = { endpoints = ["http://127.0.0.1:3"], key = "pair" }

[monitor]
port = 5
"#;

/// One of the file's tables, with the key and default of each row under its heading.
struct Section {
    path: Vec<&'static str>,
    rows: Vec<(&'static str, &'static str)>,
}

fn sections() -> Vec<Section> {
    let section = |text: &'static str| {
        let name = text.lines().next()?.split('`').nth(1).map(|name| name.trim_matches(['[', ']']));
        let row = |line: &'static str| {
            let mut cells = line.strip_prefix("| `")?.split('|').map(str::trim);
            Some((cells.next()?.strip_suffix('`')?, cells.next()?))
        };
        let rows: Vec<_> = text.lines().filter_map(row).collect();
        let path = name.map_or(Vec::new(), |name| name.split('.').collect());
        (!rows.is_empty()).then_some(Section { path, rows })
    };
    PAGE.split("\n## ").filter_map(section).collect()
}

/// Loads the page's example with one key set or removed, and describes the result.
fn load(rig: &NodeRig, path: &[&str], key: &str, value: Option<Value>) -> Result<String, String> {
    let example = PAGE.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    let mut file: Table = format!("{example}{PAIR}").parse().unwrap();
    // Another protocol's table is tried in the session that `init` writes for it.
    if let ["session", venue] = path {
        let other = NodeRig::new(setup_for(venue.parse().unwrap(), ""));
        let mut written: Table = other.read("gateway.toml").parse().unwrap();
        written["session"][0]["endpoints"] = vec!["127.0.0.1:4"].into();
        file.extend(written.into_iter().filter(|(key, _)| key == "session" || key == "instrument"));
        let secret = rig.path(&format!("secrets/{venue}"));
        if !secret.exists() {
            fs::copy(other.path(&format!("secrets/{venue}")), secret).unwrap();
        }
    }
    let table = path.iter().fold(&mut file, |table, &name| {
        match table.entry(name).or_insert(Table::new().into()) {
            Value::Array(tables) => tables[0].as_table_mut().unwrap(),
            table => table.as_table_mut().unwrap(),
        }
    });
    match value {
        Some(value) => table.insert(key.into(), value),
        None => table.remove(key),
    };
    rig.write("gateway.toml", file.to_string());
    let config = Config::load(&rig.config(0)).map_err(|error| error.to_string())?;
    let Config { durability, threads, journal, schedule, engine, pair, monitor, .. } = config;
    let pair = pair.unwrap();
    let Witness::Etcd(etcd, _) = pair.witness else { unreachable!("the example has no other") };
    let pair = (pair.lease_ms, pair.suspicion_ms, etcd);
    Ok(format!("{:?}", (durability, threads, journal, schedule, engine, pair, monitor)))
}

#[test]
fn the_page_has_every_key_and_no_other() {
    let (rig, sections) = (NodeRig::new(setup("")), sections());
    assert!(sections.iter().any(|section| section.path.is_empty()));
    for Section { path, rows } in &sections {
        let refusal = load(&rig, path, "?", Some(0.into())).unwrap_err();
        let (_, expected) = refusal.split_once("expected").unwrap();
        let known: BTreeSet<_> = expected.split('`').skip(1).step_by(2).collect();
        let tables =
            sections.iter().filter_map(|inner| match inner.path.strip_prefix(&**path)? {
                [name] => Some(*name),
                _ => None,
            });
        // That one has a page of its own.
        let transport = path.is_empty().then_some("transport");
        let documented = rows.iter().map(|&(key, _)| key).chain(tables).chain(transport);
        assert_eq!(documented.collect::<BTreeSet<_>>(), known, "{path:?}");
    }
}

#[test]
fn each_default_on_the_page_is_what_an_absent_key_means() {
    let rig = NodeRig::new(setup(""));
    for Section { path, rows } in sections() {
        for (key, default) in rows {
            let absent = load(&rig, &path, key, None);
            assert_eq!(absent.is_err(), default == "required", "{key}: {absent:?}");
            if let Some(literal) = default.split('`').nth(1) {
                assert_eq!(load(&rig, &path, key, Some(literal.parse().unwrap())), absent, "{key}");
            }
        }
    }
}
