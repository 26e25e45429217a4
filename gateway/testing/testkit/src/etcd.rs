//! A real etcd for tests, alone or as a cluster, whose members can be killed and restarted.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU32, Ordering};

use crate::{skip, wait_for};

const PROGRAM: &str = "etcd";

/// Flags that make etcd quick to elect a leader and to check a password.
const FAST_FLAGS: [&str; 3] =
    ["--heartbeat-interval=30", "--election-timeout=300", "--bcrypt-cost=4"];

/// A cluster that serves clients. Dropping it kills its members and removes their data.
#[derive(Debug)]
pub struct Etcd {
    members: Vec<Member>,
    directory: PathBuf,
}

/// How to start an [`Etcd`]. The default is one member, without TLS.
#[derive(Debug, Clone)]
pub struct Options {
    /// How many members.
    pub members: usize,
    /// Where they listen, on ports that are free on this host.
    pub ip: Ipv4Addr,
    /// A certificate and its key, with which to serve clients over TLS.
    pub tls: Option<(PathBuf, PathBuf)>,
    /// More of etcd's flags.
    pub flags: Vec<String>,
}

impl Default for Options {
    /// Takes a loopback address of its own, so that no other test is given a dead member's port.
    fn default() -> Self {
        let [_, _, high, low] = std::process::id().to_be_bytes();
        let ip = Ipv4Addr::new(127, high, low, 2 + (serial() % 250) as u8);
        Self { members: 1, ip, tls: None, flags: Vec::new() }
    }
}

impl Etcd {
    /// One member on loopback. Like every way to start, `None` after a [`skip`], without etcd.
    pub fn start() -> Option<Self> {
        Self::start_with(&Options::default())
    }

    /// Three members on loopback.
    pub fn cluster() -> Option<Self> {
        Self::start_with(&Options { members: 3, ..Options::default() })
    }

    /// As the options say.
    pub fn start_with(options: &Options) -> Option<Self> {
        Self::launch(options, |program| Command::new(program))
    }

    /// One member at `ip`, run by the command that `wrap` makes of a program's name. That command
    /// must become the program, as [`Host::command`](crate::netns::Host::command)'s does.
    pub fn start_at(ip: Ipv4Addr, wrap: impl Fn(&str) -> Command) -> Option<Self> {
        Self::launch(&Options { ip, ..Options::default() }, wrap)
    }

    fn launch(options: &Options, wrap: impl Fn(&str) -> Command) -> Option<Self> {
        if let Err(error) = Command::new(PROGRAM).arg("--version").output() {
            skip(&format!("needs etcd, from the etcd-server package: {error}"));
            return None;
        }
        let since_epoch = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let cluster = format!("postern-etcd-{since_epoch}-{}-{}", std::process::id(), serial());
        let mut etcd = Self { members: Vec::new(), directory: std::env::temp_dir().join(&cluster) };
        fs::create_dir(&etcd.directory).expect("a directory for etcd");

        let addresses = free_addresses(options.ip, 2 * options.members);
        let (clients, peers) = addresses.split_at(options.members);
        let initial_cluster: Vec<_> =
            peers.iter().map(|at| format!("{}=http://{at}", at.port())).collect();
        let scheme = if options.tls.is_some() { "https" } else { "http" };
        for (client, peer) in clients.iter().zip(peers) {
            let (name, url) = (peer.port().to_string(), format!("{scheme}://{client}"));
            let (data, mut command) = (etcd.directory.join(&name), wrap(PROGRAM));
            command.args(["--name", &name, "--data-dir"]).arg(&data).args(FAST_FLAGS).args([
                format!("--listen-client-urls={url}"),
                format!("--advertise-client-urls={url}"),
                format!("--listen-peer-urls=http://{peer}"),
                format!("--initial-advertise-peer-urls=http://{peer}"),
                format!("--initial-cluster={}", initial_cluster.join(",")),
                format!("--initial-cluster-token={cluster}"),
            ]);
            if let Some((cert, key)) = &options.tls {
                command.arg("--cert-file").arg(cert).arg("--key-file").arg(key);
            }
            command.args(&options.flags).env("NO_PROXY", "*");
            etcd.members.push(Member { url, command, data, process: None });
        }
        etcd.members.iter_mut().for_each(Member::spawn);
        etcd.wait_until_serving();
        Some(etcd)
    }

    /// The members' client URLs, in the order in which they are counted, from 0.
    pub fn endpoints(&self) -> Vec<String> {
        self.members.iter().map(|member| member.url.clone()).collect()
    }

    /// Ends a member with SIGKILL, if it is running.
    pub fn kill(&mut self, member: usize) {
        self.members[member].kill();
    }

    /// Kills a member and removes its data.
    pub fn wipe(&mut self, member: usize) {
        self.kill(member);
        fs::remove_dir_all(&self.members[member].data).expect("the member's data");
    }

    /// Kills a member and starts it again. Given a quorum, waits until it serves clients.
    pub fn restart(&mut self, member: usize) {
        self.kill(member);
        self.members[member].spawn();
        self.wait_until_serving();
    }

    fn wait_until_serving(&mut self) {
        let majority = self.members.len() / 2 + 1;
        let mut running: Vec<_> = self.members.iter_mut().filter(|m| m.process.is_some()).collect();
        if running.len() >= majority {
            wait_for("etcd to serve", || running.iter_mut().all(|m| m.is_serving()).then_some(()));
        }
    }
}

impl Drop for Etcd {
    fn drop(&mut self) {
        self.members.iter_mut().for_each(Member::kill);
        let _ = fs::remove_dir_all(&self.directory);
    }
}

#[derive(Debug)]
struct Member {
    url: String,
    command: Command,
    data: PathBuf,
    process: Option<Child>,
}

impl Member {
    fn log(&self) -> PathBuf {
        self.data.with_extension("log")
    }

    fn spawn(&mut self) {
        let log = File::create(self.log()).expect("a log for etcd");
        self.command.stdout(log.try_clone().expect("a descriptor")).stderr(log);
        self.process = Some(self.command.spawn().expect("etcd to run"));
    }

    /// Goes by the log, which can be read whatever the member's network and whomever it trusts.
    fn is_serving(&mut self) -> bool {
        let exit = self.process.as_mut().and_then(|process| process.try_wait().ok()?);
        let log = fs::read_to_string(self.log()).unwrap_or_default();
        assert!(exit.is_none(), "etcd has exited:\n{log}");
        log.contains("ready to serve client requests")
    }

    fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
    }
}

/// Distinct addresses at `ip`, which may be in a namespace that this thread cannot bind in.
fn free_addresses(ip: Ipv4Addr, count: usize) -> Vec<SocketAddr> {
    let here = if ip.is_loopback() { ip } else { Ipv4Addr::LOCALHOST };
    let held: Vec<_> = (0..count).map(|_| TcpListener::bind((here, 0)).expect("a port")).collect();
    held.iter().map(|held| (ip, held.local_addr().expect("an address").port()).into()).collect()
}

fn serial() -> u32 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    TAKEN.fetch_add(1, Ordering::Relaxed)
}
