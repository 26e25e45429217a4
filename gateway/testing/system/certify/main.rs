//! `postern certify`, with real processes.

mod ccg;
mod faulty;
mod fix;
mod guesses;
mod ilink3;
mod operator;
mod proxy;
mod twime;

use std::process::{Command, Output};

use serde_json::Value;

const POSTERN: &str = env!("CARGO_BIN_EXE_postern");
const SCRIPT: &str = "cme-ilink3-failover";

fn certify(args: &[&str]) -> Command {
    certify_script(SCRIPT, args)
}

fn certify_script(script: &str, args: &[&str]) -> Command {
    let mut command = Command::new(POSTERN);
    command.args(["certify", script]).args(args);
    command
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

fn json_lines(output: &Output) -> Vec<Value> {
    text(&output.stdout).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn column<'a>(rows: &'a [Value], key: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[key].as_str().unwrap()).collect()
}

#[test]
fn with_no_argument_every_case_of_every_script_passes() {
    let output = Command::new(POSTERN).args(["certify", "--json"]).output().unwrap();
    let verdicts = json_lines(&output);
    for verdict in &verdicts {
        assert_eq!(verdict["result"], "pass", "{verdict:#}");
    }
    assert!(output.status.success());
    let listed = Command::new(POSTERN).args(["certify", "--json", "--list"]).output().unwrap();
    for key in ["script", "case"] {
        assert_eq!(column(&verdicts, key), column(&json_lines(&listed), key));
    }

    fix::have_the_exchanges_numbers_and_show_the_recovery(&verdicts);

    let ours: Vec<_> = verdicts.iter().filter(|verdict| verdict["script"] == SCRIPT).collect();
    assert_eq!(ours.len(), 4);
    for (verdict, count) in ours.into_iter().zip([17, 17, 22, 22]) {
        let steps = verdict["steps"].as_array().unwrap();
        let numbers: Vec<_> = (1..=count).map(|number| number.to_string()).collect();
        assert_eq!(
            column(steps, "step"),
            [vec!["prepare".into()], numbers, vec!["cross-check".into()]].concat()
        );
        let evidence =
            |number: usize| column(steps[number]["evidence"].as_array().unwrap(), "name");
        assert!(evidence(count - 7).contains(&"ExecutionReportTradeOutright525"));
        assert_eq!(evidence(count - 6), ["accepted", "fill"]);
    }
}

#[test]
fn bad_usage_exits_with_2_and_runs_nothing() {
    for (args, complaint) in [
        (&["no-such-script"][..], SCRIPT),
        (&["--case", "9.9"], "there is no case"),
        (&["--new-password-file", "password"], "--config"),
        (&["--wait", "0"], "--wait"),
        (&["--outage", "0"], "--outage"),
        (&["-c", "no/such/gateway.toml"], "gateway.toml"),
        (&["--html", "no/such/report.html"], "report.html"),
    ] {
        let output = certify(args).output().unwrap();
        assert_eq!((output.status.code(), text(&output.stdout)), (Some(2), ""), "{args:?}");
        assert!(text(&output.stderr).contains(complaint), "{args:?}");
    }
}
