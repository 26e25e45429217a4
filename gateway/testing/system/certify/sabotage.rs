//! Plays one case with something broken.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use postern_certify::{Case, Outcome, Runner, SCRIPTS, Script, Text, Verdict};
use postern_rig::{Rig, Setup};

use crate::POSTERN;
use crate::meddler::{Meddling, interpose};

pub enum Break {
    Wire(Meddling),
    Setting(fn(&mut Case, &mut Setup)),
    Both(fn(&mut Case, &mut Setup), Meddling),
    /// Done to the running simulator, before the case.
    Exchange(fn(&mut Rig)),
}

pub fn script(name: &str) -> &'static Script {
    SCRIPTS.iter().find(|script| script.name == name).unwrap()
}

/// Plays each case under its break, all at once. It must fail at that step, for that reason.
pub fn all_fail(script: &str, wait_s: u64, trials: &[(&str, Break, &str, &str)]) {
    std::thread::scope(|scope| {
        for (case, broken, step, reason) in trials {
            scope.spawn(move || broken.fails((script, case), wait_s, (step, reason)));
        }
    });
}

impl Break {
    pub fn play(&self, case: (&str, &str), wait_s: u64) -> (Verdict, Rig) {
        let (mut verdicts, rig) = self.play_up_to(case, wait_s);
        (verdicts.pop().unwrap(), rig)
    }

    /// Also gives the verdicts of the cases that lead up to it.
    pub fn play_up_to(&self, (name, id): (&str, &str), wait_s: u64) -> (Vec<Verdict>, Rig) {
        let (script, binary) = (script(name), Path::new(POSTERN));
        let mut case = *script.cases().find(|case| case.id == id).unwrap();
        let mut setup = script.setup(&case).unwrap();
        match self {
            Self::Wire(meddle) => interpose(&mut setup, *meddle),
            Self::Setting(change) => change(&mut case, &mut setup),
            Self::Both(change, meddle) => {
                change(&mut case, &mut setup);
                interpose(&mut setup, *meddle);
            }
            Self::Exchange(_) => {}
        }
        let mut rig = case.rig(binary, setup).unwrap();
        if let Self::Exchange(act) = self {
            act(&mut rig);
        }
        let (wait, stop) = (Duration::from_secs(wait_s), &AtomicBool::new(false));
        let outage = Duration::from_secs(2);
        (Runner { binary, wait, outage, stop }.on_rig(script, &case, &mut rig), rig)
    }

    pub fn fails(&self, case: (&str, &str), wait_s: u64, (step, reason): (&str, &str)) {
        let (verdict, _) = self.play(case, wait_s);
        assert!(
            (verdict.result, verdict.step.as_deref()) == (Outcome::Fail, Some(step))
                && verdict.reason.as_ref().is_some_and(|given| given.contains(reason)),
            "expected {reason:?} at step {step}, but:\n{}",
            Text { verdict: &verdict, brief: false }
        );
    }
}
