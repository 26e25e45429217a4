//! The forms that a file comes in, and files that are damaged.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::shell::{POSTERN, Ran, assert_says};
use crate::support::{command, future, import, import_file, spread};

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn futures(count: u32) -> String {
    (1..=count).map(|id| future(id, &format!("F{id}"), "")).collect()
}

#[test]
fn every_form_of_a_file_gives_the_same_rows() {
    let text = futures(3);
    let plain = import(&text, "");
    assert_eq!(plain.csv_rows().len(), 3);
    for form in [
        gzip(&text),
        [gzip(&text[..100]), gzip(&text[100..])].concat(),
        gzip(&format!("\u{feff}{text}")),
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        text.replace('\x01', "|").into(),
        text.replace("\x01\n", "\n\n").into(),
        text.trim_end().into(),
    ] {
        assert_eq!(import(&form, "").csv_rows(), plain.csv_rows(), "{}", form.escape_ascii());
    }
}

#[test]
fn a_pipe_is_read_like_a_file() {
    let mut command = command(Path::new("/dev/stdin"), "");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(&gzip(&futures(2))).unwrap();
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).column("name"), ["F1", "F2"]);
}

#[test]
fn a_bad_line_is_named_with_its_cause_and_nothing_is_written() {
    let good = future(9, "X", "");
    let legs = spread(9, "X", [1, 2], "");
    for (line, cause) in [
        ("<html>\n".into(), "\"<html>\" is not a field of the form tag=value"),
        (good.replace("35=d", "35=X"), "it is not a security definition"),
        (good.replace("48=9\x01", ""), "it has no SecurityID (48)"),
        (good.replace("48=9", "48=2147483648"), "tag 48 is \"2147483648\", which is not a Sec"),
        (future(9, "X", "969=2,5"), "tag 969 is \"2,5\", which is not a number"),
        (future(9, "X", "1300=256"), "tag 1300 is \"256\", which is not a whole number"),
        (future(9, "X", "980=Z"), "tag 980 is \"Z\", which is not A, M or D"),
        (future(9, "X", "624=1"), "tag 624 comes before any LegSecurityID"),
        (good.replace('\n', &good), "tag 35 appears twice"),
        (legs.replace("555=2", "555=3"), "NoLegs (555) is 3, but it has 2"),
        (legs.replace("624=2", "624=S"), "tag 624 is \"S\", which is not 1 or 2"),
        (legs.replace("624=2\x01", ""), "leg 2 has no LegSide (624)"),
        (good[..good.len() - 3].into(), "the file ends in the middle of a field"),
        ("5".repeat(100_000), "it is longer than 65536 bytes"),
    ] {
        let imported = import(format!("{}\n{line}", futures(2)), "");
        imported.refuses(2, &format!("secdef.dat: line 4: {cause}"));
    }
}

#[test]
fn damaged_gzip_data_is_refused_whole() {
    let mut whole = gzip(&futures(2000));
    for length in [5, whole.len() / 2, whole.len() - 1] {
        import(&whole[..length], "").refuses(2, "the gzip data is truncated");
    }
    let checksum = whole.len() - 8;
    whole[checksum] ^= 1;
    import(whole, "").refuses(2, "line 2001: the gzip data is damaged");
}

#[test]
fn a_file_that_is_empty_or_absent_is_named() {
    import("\n", "").refuses(2, "secdef.dat: it has no definitions");
    let directory = tempfile::tempdir().unwrap();
    import_file(&directory.path().join("absent.dat"), "").refuses(2, "absent.dat: No such file");
    import_file(directory.path(), "").refuses(2, "Is a directory");
}

#[test]
fn there_is_a_progress_bar_only_on_a_terminal() {
    let text = futures(3000);
    assert_eq!(import(&text, "").err, "Imported 3000 of 3000 definitions.\n");

    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("secdef.dat"), text).unwrap();
    let line = "\"$POSTERN\" instruments import secdef.dat --session cme > out.csv";
    let mut script = Command::new("script");
    script.args(["-qec", line, "/dev/null"]).env("POSTERN", POSTERN).current_dir(&directory);
    let Ok(output) = script.output() else { return postern_testkit::skip("needs script") };
    let terminal = Ran::from(output).out;
    assert_says(&terminal, "Checking [####");
    assert_says(&terminal, "Writing  [####");
    assert!(terminal.ends_with("%\r\x1b[KImported 3000 of 3000 definitions.\r\n"), "{terminal}");
    let rows = std::fs::read_to_string(directory.path().join("out.csv")).unwrap();
    assert_eq!(rows.lines().count(), 3001);
}
