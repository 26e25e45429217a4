//! Plays certification cases with something broken, to show that they can fail.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use postern_certify::{Case, Outcome, RunOptions, Runner, SCRIPTS, Script, Text, Verdict};
use postern_rig::{Rig, Setup};

use crate::POSTERN;
use crate::proxy::{Alteration, interpose};

pub enum Break {
    Wire(Alteration),
    /// In place of the case's own TOML for the simulator, or for each session.
    Simulator(&'static str),
    Session(&'static str),
    /// The gateway has room for only so many orders.
    MaxOrders(u32),
    Setting(fn(&mut Case, &mut Setup)),
    Both(fn(&mut Case, &mut Setup), Alteration),
    /// Done to the running simulator, before the case.
    Exchange(fn(&mut Rig)),
}

/// A break on the wire, which makes `$change` to each message `$m` that meets `$condition`.
macro_rules! alter {
    ($m:ident, $condition:expr, $change:expr) => {
        Break::Wire(|$m| {
            if $condition {
                $change;
            }
        })
    };
}
pub(crate) use alter;

pub fn script(name: &str) -> &'static Script {
    SCRIPTS.iter().find(|script| script.name == name).unwrap()
}

/// Plays a script's cases with something broken.
pub struct Faulty {
    script: &'static Script,
    wait: Duration,
}

/// Each step of the script `name` may wait for `wait_s` seconds.
pub fn faulty(name: &str, wait_s: u64) -> Faulty {
    Faulty { script: script(name), wait: Duration::from_secs(wait_s) }
}

impl Faulty {
    pub fn play(&self, case: &str, broken: &Break) -> (Verdict, Rig) {
        let (mut verdicts, rig) = self.play_up_to(case, broken);
        (verdicts.pop().unwrap(), rig)
    }

    /// Also gives the verdicts of the cases that lead up to it.
    pub fn play_up_to(&self, id: &str, broken: &Break) -> (Vec<Verdict>, Rig) {
        let (script, binary) = (self.script, Path::new(POSTERN));
        let mut case = *script.cases().find(|case| case.id == id).unwrap();
        let mut setup = script.setup(&case).unwrap();
        match broken {
            Break::Simulator(toml) => case.simulator = toml,
            Break::Session(toml) => case.settings = toml,
            Break::MaxOrders(count) => {
                setup.node_toml[0] = setup.node_toml[0].replace("1000", &count.to_string());
            }
            Break::Setting(change) | Break::Both(change, _) => change(&mut case, &mut setup),
            Break::Wire(_) | Break::Exchange(_) => {}
        }
        if let Break::Wire(alteration) | Break::Both(_, alteration) = broken {
            interpose(&mut setup, *alteration);
        }
        let mut rig = case.rig(binary, setup).unwrap();
        if let Break::Exchange(act) = broken {
            act(&mut rig);
        }
        let (outage, stop) = (Duration::from_secs(2), &AtomicBool::new(false));
        let runner = Runner(RunOptions { binary, wait: self.wait, outage, stop });
        (runner.on_rig(script, &case, &mut rig), rig)
    }

    /// The case must fail at that step, for that reason.
    pub fn fails(&self, case: &str, broken: &Break, step: &str, reason: &str) {
        let (verdict, _) = self.play(case, broken);
        assert!(
            (verdict.result, verdict.step.as_deref()) == (Outcome::Fail, Some(step))
                && verdict.reason.as_ref().is_some_and(|given| given.contains(reason)),
            "expected {reason:?} at step {step}, but:\n{}",
            Text { verdict: &verdict, brief: false }
        );
    }

    /// The same for each row of case, break, step and reason, all at once.
    pub fn all_fail(&self, rows: &[(&str, Break, &str, &str)]) {
        std::thread::scope(|scope| {
            for (case, broken, step, reason) in rows {
                scope.spawn(move || self.fails(case, broken, step, reason));
            }
        });
    }
}
