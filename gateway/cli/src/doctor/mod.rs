//! `postern doctor`: how the host is tuned, and what to do about it.

mod cores;
mod devices;
mod host;
mod measure;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use postern_node::Config;
use serde_json::json;

use self::host::{Cores, Host};
use crate::output::{Output, plain};

#[derive(clap::Args)]
pub struct Doctor {
    /// Check this node's cores, NIC and disk. Without it, the isolated cores are checked
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Read /sys and /proc under this directory
    #[arg(long, value_name = "DIR", default_value = "/")]
    root: PathBuf,
}

/// The machine that is being checked.
struct Machine {
    host: Host,
    config: Option<Config>,
    /// The cores that are to spin.
    cores: Cores,
}

/// What a check found, in words.
enum Finding {
    Good(String),
    /// With its remedy.
    Bad(String, String),
    /// Why it cannot tell, or does not apply.
    Unknown(String),
}

impl Finding {
    fn judge(good: bool, found: impl Into<String>, remedy: impl Into<String>) -> Self {
        if good { Self::Good(found.into()) } else { Self::Bad(found.into(), remedy.into()) }
    }
}

type Check = fn(&Machine) -> Finding;

const CHECKS: [(&str, Check); 17] = [
    ("pinning", cores::pinning),
    ("isolation", cores::isolation),
    ("tick", cores::tick),
    ("siblings", cores::siblings),
    ("governor", cores::governor),
    ("c-states", cores::c_states),
    ("interrupts", cores::interrupts),
    ("huge-pages", devices::huge_pages),
    ("transparent-huge-pages", devices::transparent_huge_pages),
    ("iommu", devices::iommu),
    ("driver", devices::driver),
    ("numa", devices::numa),
    ("memory-lock", devices::memory_lock),
    ("clock-source", devices::clock_source),
    ("clock-sync", measure::clock_sync),
    ("disk", measure::disk),
    ("jitter", measure::jitter),
];

impl Doctor {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let config = self.config.as_deref().map(Config::load).transpose()?;
        let (machine, mut bad) = (Machine::new(Host(self.root), config)?, 0);
        for (check, examine) in CHECKS {
            let (result, found, remedy) = match examine(&machine) {
                Finding::Good(found) => ("ok", found, None),
                Finding::Bad(found, remedy) => ("fix", found, Some(remedy)),
                Finding::Unknown(why) => ("skipped", why, None),
            };
            let row = json!({ "check": check, "result": result, "found": found, "remedy": remedy });
            out.put(&row, format_args!("{result:<8} {check}: {}", plain(&row["found"])))?;
            if remedy.is_some() {
                bad += 1;
                out.say(format_args!("         -> {}", plain(&row["remedy"])))?;
            }
        }
        out.flush()?;
        ensure!(bad == 0, "findings to fix: {bad}");
        Ok(())
    }
}

impl Machine {
    /// The file's cores; or else the isolated ones; or else the last.
    fn new(host: Host, config: Option<Config>) -> Result<Self> {
        let last = host.cores("sys/devices/system/cpu/online").0.pop_last();
        ensure!(last.is_some(), "{} lists no cores", host.0.join("sys").display());
        let threads = config.as_ref().map(|config| config.threads).unwrap_or_default();
        let pinned = [threads.trading, threads.journal, threads.replication].into_iter().flatten();
        let isolated = host.cores("sys/devices/system/cpu/isolated");
        let mut choices = [pinned.collect(), isolated.0, last.into_iter().collect()].into_iter();
        let cores = Cores(choices.find(|cores| !cores.is_empty()).unwrap_or_default());
        Ok(Self { host, config, cores })
    }

    fn pci(&self) -> Option<String> {
        let address = self.config.as_ref()?.transport.pci.as_ref()?.to_lowercase();
        // DPDK lets the domain be left out.
        Some(if address.matches(':').count() == 1 { format!("0000:{address}") } else { address })
    }

    /// The remedy for whatever the tuning script sets.
    fn tune(&self) -> String {
        let pci = self.pci().map(|pci| format!(" --pci {pci}")).unwrap_or_default();
        format!("run `postern-tune apply --cores {}{pci}`", self.cores)
    }

    fn tune_and_reboot(&self) -> String {
        format!("{}, then `update-grub`, and reboot", self.tune())
    }
}
