//! Private networks for tests: hosts in network namespaces, with loss and partitions on demand.
//!
//! Every host has one interface, [`INTERFACE`], with its offloads off, and no route out. A host
//! that runs a user-space transport leaves the kernel without an address; one that uses the
//! kernel's TCP calls [`Host::assign_address`].

use std::ffi::OsStr;
use std::fs::File;
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::{skip, wait_for};

/// The name of each host's interface.
pub const INTERFACE: &str = "eth0";

/// Some hosts, and what joins them. Dropping it removes them all.
#[derive(Debug)]
pub struct Network {
    hosts: Vec<Host>,
    /// The namespace of the bridge, if there is one.
    switch: Option<Namespace>,
}

/// One end of a [`Network`].
#[derive(Debug)]
pub struct Host {
    namespace: Namespace,
    index: usize,
}

impl Network {
    /// Two hosts on a veth pair, or more on a bridge. `None` after a [`skip`], without root or tools.
    pub fn new(hosts: usize) -> Option<Self> {
        assert!((2..=250).contains(&hosts), "a network has from 2 to 250 hosts");
        let network = Self::build(hosts);
        network.inspect_err(|why| skip(&format!("needs root, ip, ethtool and nft: {why}"))).ok()
    }

    fn build(count: usize) -> Result<Self, String> {
        let host = |index| Ok(Host { namespace: Namespace::new()?, index });
        let hosts = (0..count).map(host).collect::<Result<Vec<_>, String>>()?;
        let switch = (count > 2).then(Namespace::new).transpose()?;
        match &switch {
            None => hosts[0].plug_into(&hosts[1].namespace, INTERFACE)?,
            Some(switch) => {
                // A bridge that snoops or has an IPv6 address sends frames of its own.
                switch.run("ip link add bridge0 type bridge mcast_snooping 0")?;
                switch.run("ip link set bridge0 addrgenmode none").ok();
                switch.run("ip link set bridge0 up")?;
                for host in &hosts {
                    host.plug_into(switch, &host.switch_port())?;
                    switch.run(&format!("ip link set {} master bridge0", host.switch_port()))?;
                }
            }
        }
        let network = Self { hosts, switch };
        network.hosts.iter().for_each(Host::wait_for_link);
        if let Some(switch) = &network.switch {
            wait_for("the bridge to forward", || {
                let ports = switch.must("ip -details link show master bridge0");
                (ports.matches("state forwarding").count() == count).then_some(())
            });
        }
        network.reset_rules()?;
        Ok(network)
    }

    /// A host, counting from 0.
    pub fn host(&self, index: usize) -> &Host {
        &self.hosts[index]
    }

    /// Drops, at random, this percentage of the IP packets from each host to each other.
    pub fn lose(&self, percent: u32) {
        let expression = format!("meta protocol ip numgen random mod 100 < {percent}");
        for from in 0..self.hosts.len() {
            for to in (0..self.hosts.len()).filter(|&to| to != from) {
                self.drop_matching(from, to, &expression);
            }
        }
    }

    /// Drops everything between two hosts, both ways. Their links stay up.
    pub fn partition(&self, a: usize, b: usize) {
        self.drop_matching(a, b, "");
        self.drop_matching(b, a, "");
    }

    /// Drops everything to and from a host on a bridge, all in one instant. Its link stays up.
    pub fn isolate(&self, host: usize) {
        let switch = self.switch.as_ref().expect("more than two hosts");
        let port = self.host(host).switch_port();
        let rule = |end| format!("add rule bridge faults frames {end} {port} counter drop");
        switch.must(&format!("nft {} ; {}", rule("iifname"), rule("oifname")));
    }

    /// Drops the frames from one host to another that match an nftables expression.
    pub fn drop_matching(&self, from: usize, to: usize, expression: &str) {
        let (from, to) = (self.host(from), self.host(to));
        match &self.switch {
            Some(switch) => switch.must(&format!(
                "nft add rule bridge faults frames iifname {} oifname {} {expression} counter drop",
                from.switch_port(),
                to.switch_port(),
            )),
            // A frame dropped on egress would be reported to its sender, and one dropped on arrival
            // would already have been seen by AF_PACKET. One forwarded to `lo` is simply lost.
            None => from
                .run(&format!("nft add rule netdev faults frames {expression} counter fwd to lo")),
        };
    }

    /// How many frames have been dropped since the last [`heal`](Self::heal).
    pub fn dropped(&self) -> u64 {
        let rules: String = self.filters().iter().map(|at| at.must("nft list ruleset")).collect();
        let counts = rules.split("counter packets ").skip(1);
        counts.filter_map(|rest| rest.split(' ').next()?.parse::<u64>().ok()).sum()
    }

    /// Ends all loss and every partition.
    pub fn heal(&self) {
        self.reset_rules().expect("nft worked before");
    }

    fn reset_rules(&self) -> Result<(), String> {
        let (family, hook) = match self.switch {
            Some(_) => ("bridge", "forward".into()),
            None => ("netdev", format!("egress device {INTERFACE}")),
        };
        let script = format!(
            "nft flush ruleset ; add table {family} faults ; \
             add chain {family} faults frames {{ type filter hook {hook} priority 0 ; }}"
        );
        self.filters().iter().try_for_each(|at| at.run(&script).map(drop))
    }

    /// The namespaces in which frames are dropped.
    fn filters(&self) -> Vec<&Namespace> {
        match &self.switch {
            Some(switch) => vec![switch],
            None => self.hosts.iter().map(|host| &host.namespace).collect(),
        }
    }
}

impl Host {
    /// The address set aside for this host: 10.0.0.1 for the first, and so on.
    pub fn ip(&self) -> Ipv4Addr {
        Ipv4Addr::new(10, 0, 0, self.index as u8 + 1)
    }

    /// That address with its prefix, as a transport's settings want it.
    pub fn address(&self) -> String {
        format!("{}/24", self.ip())
    }

    /// Gives that address to the host's kernel.
    pub fn assign_address(&self) {
        self.run(&format!("ip address add {} dev {INTERFACE}", self.address()));
    }

    /// Plugs or pulls the host's cable.
    pub fn set_link(&self, up: bool) {
        self.run(&format!("ip link set {INTERFACE} {}", if up { "up" } else { "down" }));
    }

    /// A command that runs on this host. The child's id is that of `program` itself.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        self.namespace.command(program)
    }

    /// Runs a command line, split at spaces, and returns its output. Panics if it fails.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        self.namespace.must(line)
    }

    /// Runs `task` on this host, on the calling thread. Sockets that it opens, and threads that it
    /// starts, stay on the host afterwards.
    pub fn enter<T>(&self, task: impl FnOnce() -> T) -> T {
        struct Return(File);
        impl Drop for Return {
            fn drop(&mut self) {
                switch_to(&self.0);
            }
        }
        let _return = Return(File::open("/proc/thread-self/ns/net").expect("the own namespace"));
        switch_to(&File::open(format!("/var/run/netns/{}", self.namespace.0)).expect("the host"));
        task()
    }

    fn switch_port(&self) -> String {
        format!("port{}", self.index)
    }

    fn plug_into(&self, far: &Namespace, far_name: &str) -> Result<(), String> {
        let (near, Namespace(space)) = (&self.namespace, far);
        near.run(&format!("ip link add {INTERFACE} type veth peer name {far_name} netns {space}"))?;
        for (end, name) in [(near, INTERFACE), (far, far_name)] {
            // With offloads, veth hands over unfinished checksums and frames of up to 64 KiB.
            end.run(&format!("ethtool -K {name} tx off tso off gso off gro off"))?;
            // No IPv6 address means no chatter.
            end.run(&format!("ip link set {name} addrgenmode none")).ok();
            end.run(&format!("ip link set {name} up"))?;
        }
        Ok(())
    }

    fn wait_for_link(&self) {
        let state = || self.run(&format!("ip link show {INTERFACE}"));
        wait_for("the link to come up", || state().contains("state UP").then_some(()));
    }
}

fn switch_to(namespace: &File) {
    // SAFETY: the call takes only integers, and the descriptor is open.
    let result = unsafe { libc::setns(namespace.as_raw_fd(), libc::CLONE_NEWNET) };
    assert_eq!(result, 0, "setns: {}", std::io::Error::last_os_error());
}

/// A named network namespace. Its interfaces and rules go with it.
#[derive(Debug)]
struct Namespace(String);

impl Namespace {
    fn new() -> Result<Self, String> {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let since_epoch = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let serial = MADE.fetch_add(1, Ordering::Relaxed);
        let name = format!("postern-{since_epoch}-{}-{serial}", std::process::id());
        output_of(Command::new("ip").args(["netns", "add", &name]))?;
        let namespace = Self(name);
        namespace.run("ip link set lo up")?;
        Ok(namespace)
    }

    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0]).arg(program);
        command
    }

    fn run(&self, line: &str) -> Result<String, String> {
        let mut words = line.split_whitespace();
        output_of(self.command(words.next().expect("a program")).args(words))
    }

    #[track_caller]
    fn must(&self, line: &str) -> String {
        match self.run(line) {
            Ok(output) => output,
            Err(why) => panic!("{why}"),
        }
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        let _ = output_of(Command::new("ip").args(["netns", "delete", &self.0]));
    }
}

fn output_of(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr).trim()));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
