//! `postern doctor` and the tuning script, on a made-up /sys and /proc.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;

use crate::support::*;

const CPU: &str = "sys/devices/system/cpu";
const NUMA_NODE: &str = "sys/devices/system/node/node1";
const NIC: &str = "sys/bus/pci/devices/0000:3b:00.0";
const SOURCE: &str = "sys/devices/system/clocksource/clocksource0/current_clocksource";
const MODE: &str = "sys/kernel/mm/transparent_hugepage/enabled";
/// These are of the real machine.
const MEASURED: [&str; 3] = ["clock-sync", "disk", "jitter"];

/// A server as it comes, with four cores, and a node that wants the second and a NIC.
struct Server(NodeRig);

impl Server {
    fn new() -> Self {
        let mut setup = setup("[threads]\ntrading = 1\nidle = \"spin\"");
        setup.transport_toml[0] = "kind = 'dpdk'\npci = '3B:00.0'\naddress = '10.0.0.1/24'".into();
        let server = Self(NodeRig::new(setup));
        server.put(CPU, "online=0-3 isolated= nohz_full=(null)");
        server.put(CPU, "cpu1/topology/thread_siblings_list=1,3");
        server.put(CPU, "cpu1/cpufreq/scaling_governor=powersave");
        server.put(&format!("{CPU}/cpu1/cpuidle/state0"), "latency=0 disable=0");
        server.put(&format!("{CPU}/cpu1/cpuidle/state1"), "latency=133 disable=0");
        server.put("proc/irq", "30/smp_affinity_list=0-3 31/smp_affinity_list=2");
        server.put(NIC, "class=0x020000 numa_node=1 driver_override= net/eth1/flags=0x1002");
        server.put("sys/bus/pci", "drivers_probe= drivers/ixgbe/unbind= drivers/vfio-pci/unbind=");
        server.put(NUMA_NODE, "cpulist=2-3 hugepages/hugepages-2048kB/nr_hugepages=0");
        server.put("", &format!("{SOURCE}=hpet {MODE}=[never] run/other= proc/self/limits="));
        fs::write(server.path("proc/self/limits"), "Max locked memory  8388608  8388608  bytes")
            .unwrap();
        server.link("driver", "../../drivers/ixgbe");
        server
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path("root").join(name)
    }

    /// Writes each `name=value` of `files`.
    fn put(&self, directory: &str, files: &str) {
        for (name, value) in files.split(' ').map(|file| file.split_once('=').unwrap()) {
            let path = self.path(directory).join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{value}\n")).unwrap();
        }
    }

    fn link(&self, name: &str, target: &str) {
        let _ = fs::remove_file(self.path(NIC).join(name));
        symlink(target, self.path(NIC).join(name)).unwrap();
    }

    fn files(&self) -> BTreeMap<PathBuf, String> {
        let read = |path: PathBuf| fs::read_to_string(&path).ok().map(|text| (path, text));
        paths_under(&self.0.path("")).into_iter().filter_map(read).collect()
    }

    fn findings(&self) -> Vec<Value> {
        let out = self.0.run("doctor --json --root root").out;
        out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The checks that are not in order, less the measured ones.
    fn faults(&self) -> String {
        let mut findings = self.findings();
        assert!(findings.iter().all(|it| (it["result"] == "fix") == it["remedy"].is_string()));
        findings
            .retain(|it| it["result"] != "ok" && !MEASURED.iter().any(|name| it["check"] == *name));
        findings.iter().map(|it| it["check"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    fn tune(&self, line: &str) -> Ran {
        let mut tune = Command::new(deployed("tune"));
        ran(tune.args(line.split(' ')).arg("--root").arg(self.0.path("root")))
    }
}

#[test]
fn the_doctor_finds_each_fault_and_changes_nothing_and_the_remedies_fix_them() {
    let server = Server::new();
    let before = server.files();
    assert_eq!(
        server.faults(),
        "isolation tick siblings governor c-states interrupts huge-pages transparent-huge-pages \
         iommu driver numa memory-lock clock-source"
    );
    let text = server.0.run("doctor --root root").fails(1, "findings to fix");
    assert_says(&text, "postern-tune apply --cores 1 --pci 0000:3b:00.0");
    assert_says(&text, "GiB free, and a sync takes");
    assert_eq!(server.files(), before);

    server.tune("apply --cores 1 --pci 0000:3b:00.0").text();
    let boot = fs::read_to_string(server.path("etc/default/grub.d/postern.cfg")).unwrap();
    assert_says(&boot, "domain,1 nohz_full=1 rcu_nocbs=1 irqaffinity=0,2,3 intel_iommu=on");
    server.put("", &format!("{MODE}=[madvise]"));
    let remaining = "isolation tick siblings iommu driver numa memory-lock clock-source";
    assert_eq!(server.faults(), remaining);

    // What the kernel does at the reboot, and what the other remedies ask for.
    server.put(CPU, "isolated=1,3 nohz_full=1");
    server.put("", &format!("{SOURCE}=tsc {NUMA_NODE}/cpulist=1-3"));
    fs::write(server.path("proc/self/limits"), "Max locked memory  unlimited  unlimited").unwrap();
    server.link("iommu_group", "../../../../kernel/iommu_groups/7");
    server.link("driver", "../../drivers/vfio-pci");
    assert_eq!(server.faults(), "");
    server.0.edit("gateway.toml", "trading = 1\n", "trading = 1\njournal = 1\n").unwrap();
    assert_eq!(server.faults(), "pinning");
}

#[test]
fn jitter_is_measured_unless_a_node_is_running() {
    let server = Server::new();
    server.0.edit("gateway.toml", "trading = 1", "trading = 0").unwrap();
    let jitter = || server.findings().pop().unwrap()["found"].to_string();
    assert_says(&jitter(), "core 0 was away for up to");
    server.put("proc", "70/task/71/comm=trading");
    assert_says(&jitter(), "a node is running");
}

#[test]
fn a_dry_run_changes_nothing_and_undo_puts_everything_back() {
    let (server, apply) = (Server::new(), "apply --cores 1 --pci 3b:00.0");
    server.link("iommu_group", "../../drivers");
    server.put("", &format!("{MODE}=[always]"));
    let before = server.files();
    let plan = server.tune(&format!("{apply} --dry-run")).text();
    assert_eq!(server.files(), before);
    assert_eq!(server.tune(apply).text(), plan.replace("would write", "wrote"));
    assert_says(&plan, "'vfio-pci' to");

    server.link("driver", "../../drivers/vfio-pci");
    let tuned = server.files();
    assert_eq!(server.tune(apply).text(), "");
    server.tune("undo --dry-run").text();
    assert_eq!(server.files(), tuned);
    assert_says(&server.tune("undo").text(), "vfio-pci/unbind");
    // The kernel obeys what is written to these, and keeps none of it.
    server.put("sys/bus/pci", "drivers_probe= drivers/ixgbe/unbind= drivers/vfio-pci/unbind=");
    assert_eq!(server.files(), before);
}

#[test]
fn the_script_refuses_what_would_harm_the_host_before_it_changes_anything() {
    let server = Server::new();
    server.put(NIC, "net/eth1/flags=0x1003");
    let before = server.files();
    for (line, code, cause) in [
        ("apply --cores 1 --pci 3b:00.0", 1, "eth1 is up"),
        ("apply --cores 1 --pci 3b:00.1", 2, "no device is at"),
        ("apply --cores 0-3", 2, "leaves no core"),
        ("apply --cores 1,9", 2, "core 9 is not online"),
        ("apply --cores one", 2, "takes a list"),
        ("apply --core 1", 2, "unknown argument"),
    ] {
        server.tune(line).fails(code, cause);
    }
    assert_eq!(server.files(), before);
}
