//! Virtual networks that join a set-up's processes without a NIC.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::Setup;

/// On these networks, the address that the two nodes share and the exchange's. No packet can leave.
const GATEWAY: &str = "192.0.2.1/24";
const EXCHANGE: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 2);

fn readdress(setup: &mut Setup, transport: impl Fn(usize) -> String) {
    let venues = std::iter::once(&mut setup.venue).chain(&mut setup.others);
    for (venue, port) in venues.zip((9001..).step_by(2)) {
        venue.listen = [port, port + 1].map(|port| SocketAddrV4::new(EXCHANGE, port)).into();
        venue.endpoints = venue.listen.iter().map(ToString::to_string).collect();
    }
    let exchange = format!("{EXCHANGE}/24");
    setup.transport_toml = std::array::from_fn(|end| {
        format!("{}\naddress = \"{}\"", transport(end), if end == 2 { &exchange } else { GATEWAY })
    });
}

/// Joins gateway and exchange by DPDK's `net_memif`, which meets at the socket `rendezvous`. There
/// is one link, which the node that leads holds.
pub fn memif(setup: &mut Setup, rendezvous: &Path) {
    readdress(setup, |end| {
        let role = if end == 2 { "server" } else { "client" };
        let vdev =
            format!("net_memif0,role={role},socket={},socket-abstract=no", rendezvous.display());
        format!("kind = \"dpdk\"\nvdev = {}", toml::Value::from(vdev))
    });
}

/// Makes `command` run as root of a new, empty network namespace, which needs no privilege where
/// user namespaces are allowed.
pub fn isolated(command: &Command) -> Command {
    let mut unshare = Command::new("unshare");
    unshare.args(["--user", "--map-root-user", "--net", "--"]);
    unshare.arg(command.get_program()).args(command.get_args());
    unshare
}

/// Fails, saying why, if nothing can be [`isolated`] on this host.
pub fn check_isolation() -> Result<()> {
    let tried = isolated(&Command::new("true")).output();
    let tried = tried.context("af-packet needs `unshare`, from util-linux")?;
    ensure!(
        tried.status.success(),
        "a private network needs a host that allows user namespaces ({})",
        String::from_utf8_lossy(&tried.stderr).trim()
    );
    Ok(())
}

/// Joins both nodes and the exchange by `af-packet`, on veth pairs to a bridge. The calling process
/// must be [`isolated`].
pub fn bridge(setup: &mut Setup) -> Result<()> {
    tagged_bridge(setup, "")
}

/// The same, for one of several set-ups in a namespace. `tag` ends the names of its interfaces.
pub fn tagged_bridge(setup: &mut Setup, tag: &str) -> Result<()> {
    let interfaces = std::fs::read_to_string("/proc/self/net/route")?.lines().count();
    ensure!(interfaces <= 1, "this process is not in a network namespace of its own");
    let mut lines =
        vec!["link set lo up".to_owned(), format!("link add switch{tag} up type bridge")];
    for end in (0..3).map(|end| format!("{end}{tag}")) {
        lines.push(format!("link add end{end} type veth peer name port{end}"));
        lines.push(format!("link set port{end} master switch{tag} up"));
        lines.push(format!("link set end{end} up"));
    }
    for line in lines {
        let ran = Command::new("ip").args(line.split(' ')).output();
        let ran = ran.context("af-packet needs `ip`, from iproute2")?;
        ensure!(ran.status.success(), "ip {line}: {}", String::from_utf8_lossy(&ran.stderr).trim());
    }
    readdress(setup, |end| format!("kind = \"af-packet\"\ninterface = \"end{end}{tag}\""));
    Ok(())
}
