//! `postern check`, and files as people type and save them.

use crate::drop_copy::copied;
use crate::support::*;

/// Each `old` in turn is replaced by its `new`, which must be refused on that line for that cause.
#[track_caller]
fn assert_names(setup: Setup, mistakes: &[(&str, &str, &str)]) {
    let rig = NodeRig::new(setup);
    let sound = rig.read("gateway.toml");
    for (old, new, cause) in mistakes {
        let line = 1 + sound[..sound.find(old).expect(old)].matches('\n').count();
        rig.write("gateway.toml", sound.replacen(old, new, 1));
        for command in ["check", "run"] {
            let ran = rig.run(command);
            assert!(ran.err.starts_with(&format!("postern: gateway.toml:{line}: ")), "{ran:?}");
            ran.fails(2, cause);
        }
    }
}

#[test]
fn check_names_the_file_the_line_and_the_cause() {
    let mistakes = [
        ("max_qty = 1000", "max_qyt = 1000", "unknown field `max_qyt` (did you mean `max_qty`?)"),
        ("max_long =", "MAX_LONG =", "(did you mean `max_long`?)"),
        ("[client.limits]", "[client.limit]", "(did you mean `limits`?)"),
        ("max_qty = 1000", "max_qty = 1,000", "unexpected key or value"),
        ("tick = \"0.01\"", "tick = 0.01", "a decimal in quotes"),
        ("tick = \"0.01\"", "tick = \"0\"", "tick must be above zero"),
        ("\"25000\"", "\"25,000\"", "write digits and a decimal point"),
        ("session = \"ilink3\"", "session = \"cme\"", "no session is named \"cme\""),
        ("\"strategy\"\nid = 2", "\"cli\"\nid = 2", "two clients have this name"),
        ("id = 2", "id = 1", "two clients have this id"),
        ("secrets/ilink3", "secrets/absent", "secrets/absent: No such file"),
        ("secrets/ilink3", "sim.toml", "does not hold a key"),
        ("\"ABC\"", "\"ABCD\"", "1 to 3 printable"),
        ("endpoints = [", "endpoints = [\"127.0.0.1\", ", "not a usable HOST:PORT"),
        ("# durability = \"process\"", "durability = \"standby\"", "needs a [pair]"),
        ("keep_days = 1", "segment_mb = 0", "segment_mb is 0, and must be from 1 to 4096"),
        ("day_starts = \"17:00\"", "time_zone = \"Chicago\"", "Chicago"),
        ("\"17:00\"", "\"17:00-06:00\"", "is not a time of day"),
        ("\"17:00\"", "\"5:00 pm\"", "is not a time of day"),
    ];
    assert_names(setup("[journal]\nkeep_days = 1\n[schedule]\nday_starts = \"17:00\""), &mistakes);
}

#[test]
fn mistakes_in_a_twime_session_are_named() {
    let (spare, listed) =
        ("# version = 0", "name = \"DEMO\"\nsession = \"twime\"\nsymbol = \"DEMO\"");
    let mistakes = [
        ("\"MD0000000001\"", "\"MD00000000012\"", "1 to 12 printable"),
        ("[session.twime]\nusername", "[session.twime]\n#", "missing field `username`"),
        (spare, "password = \"Sesame12\"", "unknown field `password`"),
        (spare, "compliance_id = \"RR\"", "1 to 1 printable"),
        (spare, "version = 65536", "expected u16"),
        (spare, "replay_count = 0", "nonzero"),
        (spare, "[session.ccg-binary]\nmember = \"M\"\ncapacity = \"house\"", "one protocol"),
        ("reconnect_ms = 20", "keep_alive_ms = 15001", "must be from 1000 to 15000"),
        ("secrets/twime", "sim.toml", "1 to 8 printable"),
        ("market = \"TQBR\"", "market = \"TQBRX\"", "1 to 4 printable"),
        ("tick =", "security_id = 1\ntick =", "`security_id` has no use here"),
        ("tick =", "currency = \"RUB\"\ntick =", "twime names an instrument by symbol, market"),
        (listed, "name = \"DEMO\"\nsession = \"twime\"", "missing field `symbol`"),
    ];
    assert_names(setup_for(Protocol::Twime, ""), &mistakes);
}

#[test]
fn mistakes_in_a_ccg_binary_session_are_named() {
    let mistakes = [
        ("\"DEMOMEMBER\"", "\"DEMOMEMBER12\"", "1 to 11 printable"),
        ("\"house\"", "\"agency\"", "unknown variant `agency`"),
        ("# unsent = \"resend\"", "unsent = \"drop\"", "expected `report` or `resend`"),
        ("# resend_within_ms = 1000", "resend_within_ms = -1", "expected u32"),
        ("# account = \"ACCOUNT\"", "sle_id = \"1\"", "unknown field `sle_id`"),
        ("secrets/ccg-binary", "sim.toml", "1 to 11 printable"),
        ("\"EUR\"", "\"EURO\"", "1 to 3 printable"),
        ("tick =", "member = \"\"\ntick =", "1 to 11 printable"),
    ];
    assert_names(setup_for(Protocol::CcgBinary, ""), &mistakes);
}

#[test]
fn mistakes_in_a_b3_session_are_named() {
    let (spare, table) = ("# account = 1234", "[session.b3-fix]");
    let with = |line| format!("{table}\n{line}");
    let parties = "\nsender_comp_id = \"B3-FIX\"\ntarget_comp_id = \"B3\"\n";
    let mistakes = [
        (spare, "account = \"A1\"", "expected u32"),
        (spare, "password = \"Sesame12\"", "unknown field `password`"),
        (spare, "cancel_on = \"always\"", "unknown variant `always`"),
        (spare, "memo = \"a\\u0001b\"", "1 to 50 printable"),
        (spare, "resend_chunk = 0", "nonzero"),
        (table, &with("resend_chunk = 10000"), "must be below B3's limit of 10000"),
        (table, &with("cancel_after_ms = 60001"), "must be from 0 to 60000"),
        (&format!("{table}{parties}firm"), &format!("{table}{parties}#"), "`firm` and `trader`"),
        ("key_file =", "keep_alive_ms = 1500\nkey_file =", "only whole seconds"),
        ("secrets/b3-fix", "sim.toml", "1 to 32 printable"),
        ("tick =", "market = \"BVMF\"\ntick =", "b3-fix names an instrument by symbol"),
    ];
    assert_names(setup_for(Protocol::B3Fix, ""), &mistakes);
}

#[test]
fn mistakes_in_a_ccg_connect_session_are_named() {
    let (spare, table) = ("# cancel_on_disconnect = true", "[session.ccg-connect]");
    let with = |line| format!("{table}\n{line}");
    let mistakes = [
        (spare, "trader_tag = 0", "nonzero"),
        (spare, "cancel_on_disconnect = \"Y\"", "expected a boolean"),
        (spare, "available_value = \"\"", "1 to 8 printable"),
        (table, &with("trader_tag = 11"), "tag 11 has another use"),
        (table, &with("availability_tag = 48"), "contract_tag and availability_tag are the same"),
    ];
    assert_names(setup_for(Protocol::CcgConnect, ""), &mistakes);
}

#[test]
fn mistakes_about_a_drop_copy_are_named() {
    let table = "[session.b3-fix]\nsender_comp_id = \"B3-FIX\"";
    let mistakes = [
        (table, &*format!("{table}\ndrop_copy_of = \"cme\""), "above it; cme is none"),
        ("session = \"b3-fix\"", "session = \"drop-copy\"", "a drop copy, and takes no orders"),
        ("id = 2", "drop_copies = [\"b3-fix\"]\nid = 2", "no drop copy session is named"),
        ("id = 2", "drop_copies = [\"drop-copy\", \"drop-copy\"]\nid = 2", "named twice"),
    ];
    assert_names(copied(Protocol::B3Fix), &mistakes);
}

#[test]
fn two_names_for_one_listing_are_refused() {
    let rig = NodeRig::new(setup_for(Protocol::Twime, ""));
    let sound = rig.read("gateway.toml");
    let table = &sound[sound.find("[[instrument]]").unwrap()..sound.find("[[client]]").unwrap()];
    rig.write("gateway.toml", format!("{sound}{}", table.replacen("DEMO", "TWIN", 1)));
    let line = sound.lines().count() + 2;
    rig.run("check").fails(2, &format!(":{line}: two instruments of the session are the same"));
}

#[test]
fn a_capacity_that_the_venue_does_not_have_is_refused() {
    let mut setup = setup("");
    setup.venue.protocol_toml =
        r#"parties = { firm = "007", account = "A", operator = "O", capacity = 5 }"#.into();
    let rig = NodeRig::new(setup);
    rig.run("check").fails(2, "capacity is 5, and must be from 1 to 4");
}

#[test]
fn a_time_of_day_is_the_same_with_or_without_quotes_and_seconds() {
    let schedules = ["\"07:30\"", "\"7:30\"", "\"07:30:00\"", "07:30:00"].map(|time| {
        let rig = NodeRig::new(setup(&format!("[schedule]\nday_starts = {time}")));
        postern_node::Config::load(&rig.config(0)).unwrap().schedule
    });
    let dawn = (100 * 86_400 + 7 * 3600 + 1800) * 1_000_000_000;
    for schedule in schedules {
        assert_eq!([dawn - 1, dawn].map(|wall| schedule.day(wall).0), [99, 100]);
    }
}

#[test]
fn files_saved_on_windows_trade_like_any_other() {
    let marked = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf8 = |text: &str| marked(text).into_bytes();
    let utf16 = |text: &str| marked(text).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for save in [&utf8 as &dyn Fn(&str) -> Vec<u8>, &utf16] {
        let mut rig = NodeRig::new(setup(""));
        for file in ["gateway.toml", "sim.toml", "secrets/ilink3"] {
            rig.write(file, save(&rig.read(file)));
        }
        rig.launch();
        rig.buy(1, 10, "20.00").text();
    }
}

#[test]
fn a_code_page_passes_in_a_comment_and_is_never_guessed_in_a_path() {
    let mut rig = NodeRig::new(setup(""));
    let save = |name: &str, old: &str, new: &str| {
        let text = rig.read(name).replacen(old, new, 1);
        rig.write(name, text.chars().map(|c| c as u8).collect::<Vec<_>>());
    };
    save("gateway.toml", "data/a", "données/a");
    save("sim.toml", "# The", "# Thé");
    rig.run("check").fails(2, "gateway.toml: line 3 is not UTF-8");
    rig.start_sim().unwrap();
}
