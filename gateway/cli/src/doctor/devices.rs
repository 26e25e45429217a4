//! Memory, the NIC and the clock's source.

use super::{Finding, Machine};

/// What DPDK is given on a virtual device, and so enough.
const HUGE_MB: u64 = 256;
/// These work through the kernel's driver, and are not bound to `vfio-pci`.
const BIFURCATED: [&str; 2] = ["mlx4_core", "mlx5_core"];

impl Machine {
    /// Runs a check on the directory of a DPDK port, if the file names one.
    fn port(&self, check: impl FnOnce(&str) -> Finding) -> Finding {
        let Some(pci) = self.pci() else {
            return Finding::Unknown("only a DPDK port with a PCI address needs that".into());
        };
        let device = format!("sys/bus/pci/devices/{pci}");
        if self.host.entries(&device).is_empty() {
            let remedy = "correct `pci` under [transport]; `lspci -D` lists the devices";
            return Finding::Bad(format!("no device is at {pci}"), remedy.into());
        }
        check(&device)
    }

    fn driver(&self, device: &str) -> String {
        self.host.link(format!("{device}/driver")).unwrap_or_else(|| "no driver".into())
    }
}

pub fn huge_pages(machine: &Machine) -> Finding {
    machine.port(|device| {
        let pools = match machine.host.number(format!("{device}/numa_node")) {
            Some(node) => format!("sys/devices/system/node/node{node}/hugepages"),
            None => "sys/kernel/mm/hugepages".into(),
        };
        let megabytes = |pool: &String| {
            let size: u64 = pool.rsplit_once('-')?.1.strip_suffix("kB")?.parse().ok()?;
            Some(machine.host.number(format!("{pool}/nr_hugepages"))? * size / 1024)
        };
        let total: u64 = machine.host.entries(pools).iter().filter_map(megabytes).sum();
        let found = format!("{total} MiB are reserved beside the NIC, which needs {HUGE_MB}");
        Finding::judge(total >= HUGE_MB, found, machine.tune())
    })
}

pub fn transparent_huge_pages(machine: &Machine) -> Finding {
    let modes = machine.host.read("sys/kernel/mm/transparent_hugepage/enabled").unwrap_or_default();
    match modes.split(['[', ']']).nth(1) {
        Some(mode) => {
            Finding::judge(mode != "never", format!("the mode is `{mode}`"), machine.tune())
        }
        None => Finding::Unknown("the kernel has none".into()),
    }
}

pub fn iommu(machine: &Machine) -> Finding {
    machine.port(|device| match machine.host.link(format!("{device}/iommu_group")) {
        Some(group) => Finding::Good(format!("the NIC is in group {group}")),
        None if BIFURCATED.contains(&&*machine.driver(device)) => {
            Finding::Good("this NIC needs none".into())
        }
        None => Finding::Bad(
            "the NIC is behind no IOMMU".into(),
            format!("switch VT-d or AMD-Vi on in the firmware, and {}", machine.tune_and_reboot()),
        ),
    })
}

pub fn driver(machine: &Machine) -> Finding {
    machine.port(|device| {
        let driver = machine.driver(device);
        let usable = driver == "vfio-pci" || BIFURCATED.contains(&&*driver);
        let remedy = format!("take its interface down, and {}", machine.tune());
        Finding::judge(usable, format!("the NIC is bound to {driver}"), remedy)
    })
}

pub fn numa(machine: &Machine) -> Finding {
    let check = |device: &str| {
        let Some(node) = machine.host.number(format!("{device}/numa_node")) else {
            return Finding::Unknown("the NIC belongs to no one node".into());
        };
        let near = machine.host.cores(format!("sys/devices/system/node/node{node}/cpulist"));
        let good = machine.cores.0.is_subset(&near.0);
        let which = if good { "every" } else { "not every" };
        let found = format!("the NIC is on node {node}, and {which} chosen core is");
        Finding::judge(good, found, format!("under [threads], choose among cores {near}"))
    };
    match machine.config.as_ref().and_then(|config| config.transport.interface.as_ref()) {
        Some(interface) => check(&format!("sys/class/net/{interface}/device")),
        None => machine.port(check),
    }
}

pub fn memory_lock(machine: &Machine) -> Finding {
    machine.port(|_| {
        let limits = machine.host.read("proc/self/limits").unwrap_or_default();
        let line = limits.lines().find_map(|line| line.strip_prefix("Max locked memory"));
        let remedy = "start the node through postern@.service, which lifts it, or after `ulimit -l unlimited`";
        match line.and_then(|line| line.split_whitespace().next()).map(str::parse::<u64>) {
            Some(Ok(bytes)) => {
                let found = format!("this shell may lock {} MiB, and the NIC needs {HUGE_MB}", bytes >> 20);
                Finding::judge(bytes >> 20 >= HUGE_MB, found, remedy)
            }
            Some(Err(_)) => Finding::Good("there is no limit".into()),
            None => Finding::Unknown("the limit cannot be read".into()),
        }
    })
}

pub fn clock_source(machine: &Machine) -> Finding {
    let path = "sys/devices/system/clocksource/clocksource0/current_clocksource";
    let Some(source) = machine.host.read(path) else {
        return Finding::Unknown("the kernel does not say".into());
    };
    let good = ["tsc", "arch_sys_counter"].contains(&&*source);
    let remedy =
        "find in `dmesg` why the kernel does not use the TSC; a firmware update often mends it";
    Finding::judge(good, format!("it is {source}"), remedy)
}
