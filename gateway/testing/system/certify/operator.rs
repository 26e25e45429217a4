//! `postern certify -c`, with the test as the operator and a simulator as the exchange.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use postern_rig::{Rig, Setup};
use postern_sim::{Fault, When};
use postern_venues::Protocol;

use crate::shell::{POSTERN, Ran, assert_says, ran};
use crate::{certify, column, json_lines};

fn exchange() -> Rig {
    let mut setup = Setup::new(Protocol::Ilink3, false).unwrap();
    setup.venue.session_toml = "keep_alive_ms = 1000".into();
    setup.venue.sim_session_toml = "min_keep_alive_ms = 1000".into();
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    rig.start_sim().unwrap();
    rig
}

/// Answers each prompt, after injecting `fault` if it is the one that contains `cue`.
fn steer(rig: &mut Rig, args: &[&str], cue: &str, fault: Fault) -> Ran {
    operate(rig, certify(args), |rig, prompt| {
        if prompt.contains(cue) {
            rig.inject(fault.clone()).unwrap();
        }
    })
}

/// Runs `command` against the rig's simulator, and answers each prompt once it is `obeyed`.
pub fn operate(rig: &mut Rig, mut command: Command, obey: impl Fn(&mut Rig, &str)) -> Ran {
    command.args(["-c", "gateway.toml", "--wait", "30"]).current_dir(rig.path(""));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (mut stdin, said) = (child.stdin.take().unwrap(), child.stderr.take().unwrap());
    std::thread::scope(move |scope| {
        let output = scope.spawn(|| child.wait_with_output().unwrap());
        let lines = BufReader::new(said).lines().map(Result::unwrap);
        for prompt in lines.filter(|line| line.contains("The exchange must")) {
            obey(rig, &prompt);
            writeln!(stdin).unwrap();
        }
        output.join().unwrap().into()
    })
}

#[test]
fn the_cases_that_fit_the_file_pass_one_after_the_other() {
    let mut rig = exchange();
    let output = steer(&mut rig, &["--json"], "fail over", Fault::FailOver(When::AfterNextOrder));
    let verdicts = json_lines(&output);
    assert_eq!(column(&verdicts, "result"), ["pass", "skip", "pass", "skip"], "{verdicts:#?}");
    assert_eq!(output.code, Some(0));
    let summary = rig.summary().unwrap();
    assert_eq!((summary.orders, summary.doubled), (6, 0));

    let own_journal = std::fs::read_dir(rig.home(0).journal()).unwrap();
    assert_eq!(own_journal.count(), 0);
    let kept = rig.path(verdicts[0]["kept"].as_str().unwrap()).join("gateway.toml");
    let dump = ran(Command::new(POSTERN).args(["journal", "dump", "-c"]).arg(kept));
    assert!(dump.out.contains("RetransmitRequest508"));
}

#[test]
fn a_lost_connection_does_not_pass_for_a_failover() {
    let (args, fault) = (["--case", "binding.registered"], Fault::Disconnect(When::AfterNextOrder));
    let output = steer(&mut exchange(), &args, "fail over", fault);
    assert_says(&output.out, "step 9: the primary is still 127.0.0.1");
    assert_eq!(output.code, Some(1));
}

#[test]
fn text_from_the_exchange_or_the_user_stays_text_in_every_report() {
    let (mut rig, markup) = (exchange(), "<script>alert('x')</script>\x1b[2J");
    rig.edit("gateway.toml", "data/a", "data/<script>").unwrap();
    let fault = Fault::RejectNext { code: 1, text: markup.into(), consumed: true };
    let args = ["--case", "initialization.registered", "--html", "report.html"];
    let output = steer(&mut rig, &args, "start the test", fault);
    let (printed, page) = (output.out, std::fs::read_to_string(rig.path("report.html")).unwrap());
    assert!(printed.contains("step 8: the exchange refused the order"), "{printed}");
    assert!(printed.contains("alert") && !printed.contains('\x1b'), "{printed}");
    assert!(page.contains("&#60;script&#62;alert") && page.contains("data/&#60;script&#62;"));
    assert!(!page.contains("<script"), "{page}");
}

#[test]
fn an_operator_who_never_answers_is_waited_for_only_so_long() {
    let (rig, (silence, _keyboard)) = (exchange(), std::io::pipe().unwrap());
    let mut command = certify(&["--case", "binding.registered", "--wait", "1", "-c"]);
    let output = ran(command.arg(rig.config(0)).stdin(silence));
    assert!(output.out.contains("waited 1s for word that the exchange will accept"));
    assert_eq!(output.code, Some(1));
}

#[test]
fn a_running_node_or_a_case_that_does_not_fit_is_refused() {
    let mut rig = exchange();
    let unfit = ran(certify(&["--case", "binding.on-demand", "-c"]).arg(rig.config(0)));
    unfit.fails(2, "no ilink3 session with parties = { firm");

    rig.start_node(0).unwrap();
    rig.wait_ready().unwrap();
    ran(certify(&["-c"]).arg(rig.config(0))).fails(1, "needs the node stopped");
}
