//! Files, transcripts, B3's dictionary, and damaged input.

use std::collections::BTreeSet;

use postern_api::Side;
use postern_sim::{Command, Decoded, Direction, Fault, Protocol};
use roxmltree::{Document, Node};
use serde_json::json;

use super::{BOTH, COPY, Firm, TIME, Venue, exchange, logged_on};
use crate::cash::price;
use crate::config::load;
use crate::rig::ScriptedMember;
use crate::together::damage;

const SESSIONS: &str = r#"
[[session]]
name = "copy"
protocol = "b3-fix"
listen = ["127.0.0.1:0"]
key_file = "KEY"
sender_comp_id = "COPY"
target_comp_id = "EXCH"
drop_copy_of = "entry"

[[session]]
name = "entry"
protocol = "PROTOCOL"
listen = ["127.0.0.1:0"]
key_file = "KEY"
sender_comp_id = "FIRM"
target_comp_id = "EXCH"

[[instrument]]"#;

#[test]
fn a_drop_copy_must_follow_a_session_of_its_own_protocol() {
    let key = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&key, "secret\n").unwrap();
    let sessions = SESSIONS.replace("KEY", key.path().to_str().unwrap());
    let with = |protocol| load("[[instrument]]", &sessions.replace("PROTOCOL", protocol)).1;
    let config = with("b3-fix").unwrap();
    let Protocol::B3Fix(copy) = &config.sessions[1].protocol else { panic!("not B3") };
    assert_eq!((&copy.password, copy.lock_ms), (&"secret".into(), 180_000));
    assert!(with("ccg-connect").unwrap_err().contains("`drop_copy_of` must name"));
}

#[test]
fn a_transcript_is_keyed_by_tag_and_has_no_password() {
    let mut rig = logged_on(Venue::B3, "|925=newer");
    rig.buy("ACME", 1, 0);
    let transcript = rig.transcript();
    let names: Vec<_> = transcript.iter().map(|message| &message.name).collect();
    assert_eq!(names, ["Logon", "Logon", "NewOrderSingle", "ExecutionReport"]);
    let tags: Vec<_> = transcript[0].fields.keys().collect();
    assert_eq!(tags, ["35", "49", "56", "34", "52", "98", "108", "58"]);
    assert_eq!(transcript[2].fields["452"], json!(["7", "36", "54"]));
}

/// One of each request, with ClOrdIDs from `id`.
fn dialogue(firm: &Firm, id: u64) -> Vec<String> {
    let [buy, replace, sell, cancel, late, mass] = [0, 1, 2, 3, 4, 5].map(|n| id + n);
    let request = |kind, fields: String| firm.request(kind, "ACME", &fields);
    vec![
        request("D", format!("11={buy}|54=1|38=9|40=2|44=20|1=77")),
        request("G", format!("11={replace}|41={buy}|54=1|38=8|40=2|44=20|1=77")),
        request("D", format!("11={sell}|54=2|38=2|40=2|44=20|59=3")),
        request("D", format!("11={sell}|54=2|38=2|40=2|44=20")),
        request("F", format!("11={cancel}|41={replace}|54=1|38=8")),
        request("F", format!("11={late}|41={replace}|54=1|38=8")),
        format!("CA|11={mass}|1300=1|1373=3|1374=6|60={TIME}"),
        format!("H|50=ITM|11={buy}|48=ACME|54=1"),
        "AF|50=ITM|584=1|585=7".to_owned(),
        "1|112=x".to_owned(),
        "2|7=1|16=0".to_owned(),
    ]
}

#[test]
fn arbitrary_bytes_never_panic_a_fix_session_or_its_transcript() {
    for venue in BOTH {
        let (mut trades, mut violations) = (0, 0);
        for seed in 0..200 {
            let (mut rig, mut random) = (exchange(venue, |_| {}), fastrand::Rng::with_seed(seed));
            for round in 1..=5 {
                rig.reconnect();
                rig.member.seq = rig.state().logon.next_inbound - 1;
                let logon = rig.member.logon("");
                for text in [logon].into_iter().chain(dialogue(&rig.member, round * 10)) {
                    // Most damage is done under a good checksum, so that it gets past the framing.
                    let mut text = text.into_bytes();
                    if random.bool() {
                        damage(&mut text, &mut random);
                    }
                    let mut bytes = rig.member.write(&String::from_utf8_lossy(&text));
                    if random.u8(..8) == 0 {
                        damage(&mut bytes, &mut random);
                    }
                    rig.say(|_| bytes);
                    rig.settle();
                }
            }
            assert!(!rig.transcript().is_empty(), "seed {seed}");
            trades += rig.summary().trades;
            violations += rig.summary().violations;
        }
        assert!(trades > 100 && violations > 100, "{trades} trades, {violations} violations");
    }
}

/// Has B3 send every kind of message that it can, on both sessions.
fn everything_b3_sends() -> Vec<Decoded> {
    let mut rig = logged_on(Venue::B3, "|35002=3");
    rig.watcher();
    let (session, instrument) = (Firm::SESSION.to_owned(), "BOLT".to_owned());
    rig.make(Command::Enter { session, instrument, side: Side::Sell, qty: 3, price: price("20") });
    rig.inject(Fault::PendingFirst(true));
    dialogue(&rig.member, 1).iter().for_each(|message| drop(rig.send(message)));
    rig.make(Command::Correct { trade: 1, qty: 1, price: price("19") });
    rig.make(Command::Bust { trade: 2 });
    for (id, consumed) in [(20, true), (21, false)] {
        rig.inject(Fault::RejectNext { code: 8, text: "busy".to_owned(), consumed });
        rig.buy("ACME", id, 0);
    }
    rig.buy("ACME", 22, 3);
    rig.buy("ACME", 23, 0);
    rig.request("D", "11=24|54=1|38=5|40=3|99=20.01|59=6|432=20260102|111=2");
    rig.request("D", "11=25|54=2|38=1|40=2|44=20.01");
    rig.request("D", "11=26|54=1|38=1|40=1");
    for fault in [Fault::Repeat { count: 2 }, Fault::SendLapsed, Fault::ForgetHistory] {
        rig.inject(fault);
    }
    rig.member.seq += 1;
    rig.send("2|7=1|16=0");
    rig.send("5");
    let exchanged = [Firm::SESSION, COPY].into_iter().flat_map(|name| rig.transcript_of(name, 0));
    exchanged.filter(|it| it.direction == Direction::ToMember).map(|it| it.message).collect()
}

fn section<'a>(dictionary: &'a Document, name: &str) -> Node<'a, 'a> {
    dictionary.root_element().children().find(|node| node.has_tag_name(name)).unwrap()
}

fn lookup<'a>(dictionary: &'a Document, within: &str, key: &str, value: &str) -> Node<'a, 'a> {
    let mut entries = section(dictionary, within).children();
    entries.find(|node| node.attribute(key) == Some(value)).expect(value)
}

/// Checks a message against one part of its definition, and collects the tags that the part allows.
fn walk(
    dictionary: &Document,
    part: Node,
    binding: bool,
    m: &Decoded,
    tags: &mut BTreeSet<String>,
) {
    for item in part.children().filter(Node::is_element) {
        let name = item.attribute("name").unwrap();
        let required = binding && item.attribute("required") == Some("Y");
        if item.has_tag_name("component") {
            walk(dictionary, lookup(dictionary, "components", "name", name), required, m, tags);
            continue;
        }
        let field = lookup(dictionary, "fields", "name", name);
        let tag = field.attribute("number").unwrap();
        let Some(found) = m.fields.get(tag) else {
            assert!(!required || ["8", "9"].contains(&tag), "{} lacks {name}", m.name);
            continue;
        };
        let allowed: Vec<_> = field.children().filter_map(|it| it.attribute("enum")).collect();
        for value in found.as_array().map_or(std::slice::from_ref(found), Vec::as_slice) {
            let known = allowed.is_empty() || allowed.contains(&value.as_str().unwrap());
            assert!(known, "{name} is {value} in {}", m.name);
        }
        tags.insert(tag.to_owned());
        walk(dictionary, item, true, m, tags);
    }
}

#[test]
fn all_that_b3_sends_fits_its_dictionary_but_for_one_unknown_tag() {
    let file = "fix-and-sbe/data/b3/fix/FIX44Entrypoint-1.0.54.xml";
    let Some(path) = postern_testkit::shared(file) else { return };
    let text = String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
    let dictionary = Document::parse(&text).unwrap();
    let (mut kinds, mut unknown) = (BTreeSet::new(), BTreeSet::new());
    for m in everything_b3_sends() {
        let (kind, mut tags) = (m.fields["35"].as_str().unwrap(), BTreeSet::new());
        let body = lookup(&dictionary, "messages", "msgtype", kind);
        for part in [section(&dictionary, "header"), body] {
            walk(&dictionary, part, true, &m, &mut tags);
        }
        unknown.extend(m.fields.keys().filter(|&tag| !tags.contains(tag)).cloned());
        kinds.insert(kind.to_owned());
    }
    assert_eq!(Vec::from_iter(unknown), ["35540"]);
    assert_eq!(Vec::from_iter(kinds), ["0", "1", "2", "3", "4", "5", "8", "9", "A", "BZ", "j"]);
}
