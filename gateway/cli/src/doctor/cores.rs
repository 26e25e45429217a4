//! Whether anything else can take a chosen core, or slow it.

use postern_node::config::Idling;

use super::{Cores, Finding, Machine};

const CPU: &str = "sys/devices/system/cpu";
/// A sleep that takes longer than this to wake from, in microseconds, should be off.
const WAKING_MAX: u64 = 2;

impl Machine {
    /// Tests each chosen core; `is_good` gives `None` if unknown. `pass` or `fail` words the
    /// result.
    fn each_core(
        &self,
        pass: &str,
        fail: &str,
        remedy: String,
        is_good: impl Fn(usize) -> Option<bool>,
    ) -> Finding {
        let all = self.cores.0.iter().copied();
        let bad = Cores(all.clone().filter(|&core| is_good(core) == Some(false)).collect());
        if !bad.0.is_empty() {
            Finding::Bad(format!("{fail} core {bad}"), remedy)
        } else if all.clone().all(|core| is_good(core).is_some()) {
            Finding::Good(format!("{pass} core {}", self.cores))
        } else {
            Finding::Unknown("the kernel does not control that, as in a virtual machine".into())
        }
    }

    /// Tests that each chosen core is in one of the lists that the kernel's command line sets.
    fn listed_in(&self, list: &str, pass: &str, fail: &str) -> Finding {
        let listed = self.host.cores(format!("{CPU}/{list}"));
        self.each_core(pass, fail, self.tune_and_reboot(), |core| Some(listed.0.contains(&core)))
    }
}

pub fn pinning(machine: &Machine) -> Finding {
    let Some(threads) = machine.config.as_ref().map(|config| config.threads) else {
        return Finding::Unknown("no configuration was given".into());
    };
    let online = machine.host.cores(format!("{CPU}/online"));
    let fault = match threads.trading {
        None => "the trading thread has no core",
        _ if !machine.cores.0.is_subset(&online.0) => "a chosen core is not online",
        own if threads.journal == own || threads.replication == own => {
            "another thread has the trading thread's core"
        }
        _ if threads.idle != Idling::Spin => "the trading thread sleeps when it is idle",
        Some(core) => return Finding::Good(format!("the trading thread spins on core {core}")),
    };
    let remedy = "under [threads], give `trading` a core of its own, and set idle = \"spin\"";
    Finding::Bad(fault.into(), remedy.into())
}

pub fn isolation(machine: &Machine) -> Finding {
    machine.listed_in("isolated", "the scheduler keeps off", "the scheduler puts other work on")
}

pub fn tick(machine: &Machine) -> Finding {
    machine.listed_in("nohz_full", "the timer's tick is off on", "the timer's tick interrupts")
}

pub fn siblings(machine: &Machine) -> Finding {
    let isolated = machine.host.cores(format!("{CPU}/isolated"));
    let is_idle = |core: &usize| isolated.0.contains(core) && !machine.cores.0.contains(core);
    let remedy =
        "switch hyperthreading off in the firmware, or isolate the sibling and leave it idle";
    let (pass, fail) = ("no busy hyperthread shares", "a hyperthread that may be busy shares");
    machine.each_core(pass, fail, remedy.into(), |core| {
        let mut siblings =
            machine.host.cores(format!("{CPU}/cpu{core}/topology/thread_siblings_list"));
        siblings.0.remove(&core).then(|| siblings.0.iter().all(is_idle))
    })
}

pub fn governor(machine: &Machine) -> Finding {
    let (pass, fail) =
        ("the governor is `performance` on", "the governor may lower the frequency of");
    machine.each_core(pass, fail, machine.tune(), |core| {
        let governor = machine.host.read(format!("{CPU}/cpu{core}/cpufreq/scaling_governor"))?;
        Some(governor == "performance")
    })
}

pub fn c_states(machine: &Machine) -> Finding {
    let number = |state: &str, name| machine.host.number(format!("{state}/{name}")).unwrap_or(0);
    let is_harmless =
        |state: &String| number(state, "latency") <= WAKING_MAX || number(state, "disable") == 1;
    machine.each_core("deep sleep is off on", "deep sleep is allowed on", machine.tune(), |core| {
        let states = machine.host.entries(format!("{CPU}/cpu{core}/cpuidle"));
        (!states.is_empty()).then(|| states.iter().all(is_harmless))
    })
}

pub fn interrupts(machine: &Machine) -> Finding {
    let host = &machine.host;
    let targets = |irq: &String| {
        let effective = host.read(format!("{irq}/effective_affinity_list")).is_some();
        host.cores(format!("{irq}/{}_affinity_list", if effective { "effective" } else { "smp" }))
    };
    let all: Vec<_> = host.entries("proc/irq").iter().map(targets).collect();
    let remedy = format!(
        "stop irqbalance, and {}; those that the kernel manages move only after a reboot",
        machine.tune()
    );
    machine.each_core("no device interrupts", "devices interrupt", remedy, |core| {
        (!all.is_empty()).then(|| all.iter().all(|cores| !cores.0.contains(&core)))
    })
}
