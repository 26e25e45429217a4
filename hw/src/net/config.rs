//! A transport's settings.

use std::fmt;
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Which transport.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// The kernel's TCP, through non-blocking sockets.
    #[default]
    Kernel,
    /// User-space TCP on memory-mapped `AF_PACKET` rings.
    AfPacket,
    /// User-space TCP on a DPDK port.
    Dpdk,
}

impl Kind {
    /// Every transport, whether or not this build has it.
    pub const ALL: [Self; 3] = [Self::Kernel, Self::AfPacket, Self::Dpdk];

    /// The name used in configuration files and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Kernel => "kernel",
            Self::AfPacket => "af-packet",
            Self::Dpdk => "dpdk",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let kind = Self::ALL.into_iter().find(|kind| kind.name() == name);
        kind.ok_or_else(|| format!("unknown transport `{name}`: use kernel, af-packet or dpdk"))
    }
}

/// The settings of a transport, as one flat table. The default is the kernel's.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// Which transport.
    pub kind: Kind,
    /// `af-packet`: the network interface.
    pub interface: Option<String>,
    /// `dpdk`: the port's PCI address, such as `0000:3b:00.0`.
    pub pci: Option<String>,
    /// `dpdk`: a virtual device and its arguments, in place of `pci`.
    pub vdev: Option<String>,
    /// `dpdk`: further arguments for DPDK's start-up.
    pub eal_args: Vec<String>,
    /// The transport's own address and prefix, such as `10.0.0.1/24`. Optional for the kernel,
    /// which connects from it.
    pub address: Option<String>,
    /// The router for peers outside the prefix.
    pub next_hop: Option<Ipv4Addr>,
    /// The 802.1Q VLAN to tag frames with.
    pub vlan: Option<u16>,
    /// The Ethernet address to use in place of the port's own.
    pub mac: Option<String>,
    /// How many times fast user-space TCP's timers run. Its shortest retransmission timeout is
    /// one second divided by this.
    pub clock_scale: u32,
    /// Bytes of send buffer for each connection.
    pub send_buffer: Option<usize>,
    /// Bytes of receive buffer for each connection.
    pub receive_buffer: Option<usize>,
    /// A pcap file to copy every frame to.
    pub capture: Option<PathBuf>,
    /// How many MiB that may have before another is begun.
    pub capture_mb: u64,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            kind: Kind::Kernel,
            interface: None,
            pci: None,
            vdev: None,
            eal_args: Vec::new(),
            address: None,
            next_hop: None,
            vlan: None,
            mac: None,
            clock_scale: 500,
            send_buffer: None,
            receive_buffer: None,
            capture: None,
            capture_mb: 1024,
        }
    }
}

impl Config {
    /// The same, with its paths taken as relative to `directory`.
    #[must_use]
    pub fn within(self, directory: &Path) -> Self {
        Self { capture: self.capture.map(|path| directory.join(path)), ..self }
    }

    /// Checks that the settings make sense together, without touching the machine.
    pub fn validate(&self) -> Result<(), String> {
        self.validate_presence()?;
        within("vlan", self.vlan, 1..=4094)?;
        within("clock_scale", Some(self.clock_scale), 1..=1000)?;
        within("send_buffer", self.send_buffer, 4096..=1 << 30)?;
        within("receive_buffer", self.receive_buffer, 4096..=1 << 30)?;
        within("capture_mb", Some(self.capture_mb), 1..=1 << 20)?;
        self.parsed_mac()?;
        if let (Some((own, prefix)), Some(hop)) = (self.parsed_address()?, self.next_hop)
            && (hop == own || (hop.to_bits() ^ own.to_bits()).leading_zeros() < prefix.into())
        {
            return Err(format!("`next_hop` {hop} is not another host in {own}/{prefix}"));
        }
        Ok(())
    }

    fn validate_presence(&self) -> Result<(), String> {
        let kind = self.kind;
        let misplaced = [
            ("interface", self.interface.is_some() && kind != Kind::AfPacket),
            ("pci", self.pci.is_some() && kind != Kind::Dpdk),
            ("vdev", self.vdev.is_some() && kind != Kind::Dpdk),
            ("eal_args", !self.eal_args.is_empty() && kind != Kind::Dpdk),
            ("next_hop", self.next_hop.is_some() && kind == Kind::Kernel),
            ("vlan", self.vlan.is_some() && kind == Kind::Kernel),
            ("mac", self.mac.is_some() && kind == Kind::Kernel),
            ("capture", self.capture.is_some() && kind == Kind::Kernel),
        ];
        if let Some((key, _)) = misplaced.iter().find(|(_, misplaced)| *misplaced) {
            return Err(format!("`{key}` does not apply to the {kind} transport"));
        }
        let missing = match kind {
            Kind::AfPacket if self.interface.is_none() => "an `interface`",
            Kind::Dpdk if self.pci.is_some() == self.vdev.is_some() => "one of `pci` and `vdev`",
            Kind::AfPacket | Kind::Dpdk if self.address.is_none() => {
                "an `address`, such as \"10.0.0.1/24\""
            }
            _ => return Ok(()),
        };
        Err(format!("the {kind} transport needs {missing}"))
    }

    /// The IP part of `address`, if that is set and valid.
    pub fn ip(&self) -> Option<Ipv4Addr> {
        self.parsed_address().ok()?.map(|(ip, _)| ip)
    }

    pub(super) fn parsed_address(&self) -> Result<Option<(Ipv4Addr, u8)>, String> {
        let Some(text) = &self.address else { return Ok(None) };
        let parsed = text.split_once('/').and_then(|(ip, prefix)| {
            let (ip, prefix): (Ipv4Addr, u8) = (ip.parse().ok()?, prefix.parse().ok()?);
            let is_host = !(ip.is_unspecified() || ip.is_multicast() || ip.is_broadcast());
            (is_host && prefix <= 32).then_some((ip, prefix))
        });
        parsed.map(Some).ok_or_else(|| {
            format!("`address` \"{text}\" is not a host's address and prefix, like \"10.0.0.1/24\"")
        })
    }

    pub(super) fn parsed_mac(&self) -> Result<Option<[u8; 6]>, String> {
        let Some(text) = &self.mac else { return Ok(None) };
        let octet = |hex: &str| u8::from_str_radix(hex, 16).ok().filter(|_| hex.len() == 2);
        let octets: Option<Vec<u8>> = text.split(':').map(octet).collect();
        match octets.and_then(|octets| <[u8; 6]>::try_from(octets).ok()) {
            Some(mac) if mac[0] & 1 == 0 && mac != [0; 6] => Ok(Some(mac)),
            _ => Err(format!(
                "`mac` \"{text}\" is not a unicast Ethernet address, like \"02:00:00:00:00:01\""
            )),
        }
    }
}

fn within<T>(key: &str, value: Option<T>, range: RangeInclusive<T>) -> Result<(), String>
where
    T: PartialOrd + fmt::Display,
{
    let (least, most) = (range.start(), range.end());
    match value.filter(|value| !range.contains(value)) {
        Some(value) => Err(format!("`{key}` is {value}, and must be from {least} to {most}")),
        None => Ok(()),
    }
}
