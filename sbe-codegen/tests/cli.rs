//! The command, as scripts see it.

use std::process::Command;

/// The exit status, standard output and standard error.
fn run(arguments: &[&str]) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sbe-codegen"));
    let schemas = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/schemas");
    let output = command.current_dir(schemas).args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn check_summarises_a_schema_or_says_what_is_wrong() {
    let summary = "new.xml: schema 7, version 2, 3 messages\n";
    assert_eq!(run(&["check", "new.xml"]), (0, summary.into(), String::new()));
    let refusal = "types.xml:1: expected <messageSchema>, found <types>\n";
    assert_eq!(run(&["check", "types.xml"]), (1, String::new(), refusal.into()));
}

#[test]
fn generate_prints_the_module() {
    let schema = sbe_codegen::Schema::parse(include_str!("../fixtures/schemas/odd.xml")).unwrap();
    assert!(run(&["generate", "odd.xml"]) == (0, schema.generate(), String::new()));
}

#[test]
fn decode_prints_a_line_a_message_until_one_is_bad() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (path, frame) = (file.path().to_str().unwrap(), &b"..\0\0\x02\0\x07\0\0\0"[..]);
    let lines = "{\"template\":2,\"name\":\"Ping\",\"fields\":{}}\n".repeat(2);

    std::fs::write(path, [b"pre", frame, frame].concat()).unwrap();
    let decoded = run(&["decode", "old.xml", path, "--skip", "2", "--offset=3"]);
    assert_eq!(decoded, (0, lines.clone(), String::new()));

    std::fs::write(path, [frame, frame, &frame[..5]].concat()).unwrap();
    let cause = format!("{path}: byte 22: the bytes end before the message does\n");
    assert_eq!(run(&["decode", "--skip", "2", "old.xml", path]), (1, lines, cause));
}

#[test]
fn diff_fails_when_old_codecs_would() {
    let (status, report, _) = run(&["diff", "old.xml", "new.xml"]);
    assert_eq!((status, report.lines().last()), (0, Some("old codecs still work")));
    let (status, report, _) = run(&["diff", "new.xml", "old.xml"]);
    assert_eq!((status, report.lines().last()), (1, Some("old codecs no longer work")));
}

#[test]
fn bad_usage_exits_with_two() {
    for line in
        ["", "chek a", "check", "diff a", "check a --skip 1", "decode a b --skip x", "check a --x"]
    {
        let (status, output, errors) = run(&line.split_whitespace().collect::<Vec<_>>());
        assert_eq!((status, output.as_str()), (2, ""), "{line}");
        assert!(errors.contains("Usage:"));
    }
}
