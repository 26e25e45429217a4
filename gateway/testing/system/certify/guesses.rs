//! A case that rests on a guessed tag or message says so, and is counted apart.

use postern_certify::SCRIPTS;

use crate::{certify_script, json_lines, ran};

const SCRIPT: &str = "euronext-ccg-binary";
const CASES: [&str; 4] = ["--case", "P01.5", "--case", "P01.6"];

#[test]
fn the_text_the_page_and_the_json_name_the_guess_of_just_that_case() {
    let verdicts = json_lines(&ran(certify_script(SCRIPT, &CASES).arg("--json")));
    assert!(verdicts.iter().all(|verdict| verdict["result"] == "pass"), "{verdicts:#?}");
    let guess = verdicts[0]["guesses"][0].as_str().unwrap();
    assert!(guess.contains("global cancel"));
    assert_eq!(verdicts[1]["guesses"], serde_json::json!([]));

    let page = tempfile::NamedTempFile::new().unwrap();
    let mut command = certify_script(SCRIPT, &CASES);
    let output = ran(command.args(["--brief", "--html"]).arg(page.path()));
    let lines: Vec<_> = output.out.lines().map(str::trim).collect();
    assert!(lines[0].contains("P01.5") && lines[2].contains("P01.6"), "{lines:?}");
    assert_eq!(lines[1], format!("rests on a guess: {guess}"));
    assert_eq!(lines[3..], ["2 passed, 0 failed; 1 passed on a guess"]);

    let page = std::fs::read_to_string(page.path()).unwrap();
    let (first, second) = page.rsplit_once("<details class=case").unwrap();
    assert!(first.contains("badge guess") && first.contains("is made outside the SLE"));
    assert!(!second.contains("guess"));
}

#[test]
fn the_readme_counts_them_separately() {
    let readme = include_str!("../../../../README.md");
    for script in SCRIPTS {
        let all = script.cases().count();
        let guessed = script.cases().filter(|case| !case.guesses.is_empty()).count();
        let row = format!("| `{}` | {all} | {} | {guessed} |", script.name, all - guessed);
        assert!(readme.contains(&row), "{row}");
    }
}
