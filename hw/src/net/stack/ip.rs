//! smoltcp, driven one packet and one socket at a time, on a clock that runs fast.

use std::hash::{BuildHasher, RandomState};

use smoltcp::iface::{self, Interface, PollResult, SocketSet};
use smoltcp::phy::{self, Checksum, DeviceCapabilities, Medium};
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::{HardwareAddress, IpCidr};

use super::ethernet::Ethernet;
use super::retransmit::RtoClock;
use crate::net::port::{MTU, Mac, Port};

/// The most that the scaled clock moves at once, which is smoltcp's longest timeout. Its
/// round-trip arithmetic would overflow after a process had been stopped for some minutes.
const LONGEST_STEP: u64 = 60_000_000_000;

/// The IP layer. smoltcp sees no Ethernet, because its ARP would run on the scaled clock, and
/// ignores the gratuitous ARP with which a router or an exchange fails over.
pub(super) struct Ip<P> {
    pub eth: Ethernet<P>,
    /// The latest real time that the caller gave.
    pub now: u64,
    /// The same moment on smoltcp's clock.
    pub scaled_now: Instant,
    /// Nanoseconds that `scaled_now`, which counts microseconds, has yet to take up.
    remainder: u64,
    scale: u64,
    interface: Interface,
}

impl<P: Port> Ip<P> {
    pub fn new(mut eth: Ethernet<P>, prefix: u8, scale: u32) -> Self {
        let mut config = iface::Config::new(HardwareAddress::Ip);
        config.random_seed = random();
        let address = IpCidr::new(eth.ip.into(), prefix);
        let mut device = Device { eth: &mut eth, peer: [0; 6], arrived: None };
        let mut interface = Interface::new(config, &mut device, Instant::ZERO);
        interface.update_ip_addrs(|all| all.push(address).expect("room for one address"));
        let scale = scale.into();
        Self { eth, now: 0, scaled_now: Instant::ZERO, remainder: 0, scale, interface }
    }

    #[inline]
    pub fn advance_to(&mut self, now: u64) {
        let step = now.saturating_sub(self.now).saturating_mul(self.scale);
        let nanos = self.remainder + step.min(LONGEST_STEP);
        self.scaled_now += Duration::from_micros(nanos / 1000);
        self.now = self.now.max(now);
        self.remainder = nanos % 1000;
    }

    pub fn context(&mut self) -> &mut iface::Context {
        self.interface.context()
    }

    /// Gives `packet` to `sockets`. An immediate reply goes back to `from`.
    pub fn deliver(&mut self, packet: &[u8], from: Mac, sockets: &mut SocketSet, clock: &RtoClock) {
        let mut device = Device { eth: &mut self.eth, peer: from, arrived: Some(packet) };
        self.interface.poll_ingress_single(clock.local(self.scaled_now), &mut device, sockets);
    }

    /// Answers a packet that no socket wants: TCP with a reset, and a ping with its echo.
    pub fn deliver_unclaimed(&mut self, packet: &[u8], from: Mac) {
        self.deliver(packet, from, &mut SocketSet::new(&mut [][..]), &RtoClock::default());
    }

    /// Stages all that `sockets` have to send, and returns the number of segments.
    pub fn poll_egress(&mut self, to: Mac, sockets: &mut SocketSet, clock: &RtoClock) -> usize {
        let mut device = Device { eth: &mut self.eth, peer: to, arrived: None };
        let (now, mut segments) = (clock.local(self.scaled_now), 0);
        while self.interface.poll_egress(now, &mut device, sockets) != PollResult::None {
            segments += 1;
            // The first does not wait for smoltcp to find that there is no second.
            if segments == 1 {
                device.eth.flush();
            }
        }
        segments
    }

    /// When `sockets` next have something to send, on the scaled clock.
    pub fn next_timer(&mut self, sockets: &SocketSet, clock: &mut RtoClock) -> Option<Instant> {
        let timer = self.interface.poll_at(clock.local(self.scaled_now), sockets)?;
        Some(clock.wake_for(timer, self.scaled_now))
    }
}

pub(super) fn random() -> u64 {
    RandomState::new().hash_one(std::process::id())
}

/// The Ethernet layer as smoltcp sees it during one call: one peer, and at most one packet from it.
struct Device<'a, P> {
    eth: &'a mut Ethernet<P>,
    peer: Mac,
    arrived: Option<&'a [u8]>,
}

struct Incoming<'a>(&'a [u8]);
struct Outgoing<'a, P>(&'a mut Ethernet<P>, Mac);

impl<P: Port> phy::Device for Device<'_, P> {
    type RxToken<'a>
        = Incoming<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = Outgoing<'a, P>
    where
        Self: 'a;

    fn receive(&mut self, _: Instant) -> Option<(Incoming<'_>, Outgoing<'_, P>)> {
        Some((Incoming(self.arrived.take()?), Outgoing(self.eth, self.peer)))
    }

    /// Never refuses. A refused fast retransmission would leave smoltcp with no timer running,
    /// whereas a frame that the port drops is only a lost frame.
    fn transmit(&mut self, _: Instant) -> Option<Outgoing<'_, P>> {
        Some(Outgoing(self.eth, self.peer))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ip;
        capabilities.max_transmission_unit = MTU;
        // The Ethernet layer has verified what arrives.
        let work = if self.eth.port.fills_checksums() { Checksum::None } else { Checksum::Tx };
        capabilities.checksum.ipv4 = work;
        capabilities.checksum.tcp = work;
        capabilities
    }
}

impl phy::RxToken for Incoming<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

impl<P: Port> phy::TxToken for Outgoing<'_, P> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        self.0.stage_ip(self.1, len, fill)
    }
}
