//! `postern certify`, with real processes.

mod ccg;
mod faulty;
mod fix;
mod guesses;
mod ilink3;
mod operator;
mod proxy;
#[path = "../common/shell.rs"]
mod shell;
mod twime;

use std::process::Command;

use serde_json::Value;

use crate::shell::{POSTERN, Ran, ran};

const SCRIPT: &str = "cme-ilink3-failover";

fn certify(args: &[&str]) -> Command {
    certify_script(SCRIPT, args)
}

fn certify_script(script: &str, args: &[&str]) -> Command {
    let mut command = Command::new(POSTERN);
    command.args(["certify", script]).args(args);
    command
}

fn json_lines(output: &Ran) -> Vec<Value> {
    output.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn column<'a>(rows: &'a [Value], key: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[key].as_str().unwrap()).collect()
}

#[test]
fn with_no_argument_every_case_of_every_script_passes() {
    let output = ran(Command::new(POSTERN).args(["certify", "--json"]));
    let verdicts = json_lines(&output);
    for verdict in &verdicts {
        assert_eq!(verdict["result"], "pass", "{verdict:#}");
    }
    assert_eq!(output.code, Some(0));
    let listed = ran(Command::new(POSTERN).args(["certify", "--json", "--list"]));
    for key in ["script", "case"] {
        assert_eq!(column(&verdicts, key), column(&json_lines(&listed), key));
    }

    fix::have_the_exchanges_numbers_and_show_the_recovery(&verdicts);

    let ours: Vec<_> = verdicts.iter().filter(|verdict| verdict["script"] == SCRIPT).collect();
    assert_eq!(ours.len(), 4);
    for (verdict, count) in ours.into_iter().zip([17, 17, 22, 22]) {
        let steps = verdict["steps"].as_array().unwrap();
        let numbers: Vec<_> = (1..=count).map(|number| number.to_string()).collect();
        let wanted = [vec!["prepare".into()], numbers, vec!["cross-check".into()]].concat();
        assert_eq!(column(steps, "step"), wanted);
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
        assert_eq!(ran(&mut certify(args)).fails(2, complaint), "", "{args:?}");
    }
}
