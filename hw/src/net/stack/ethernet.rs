//! Ethernet: addresses, VLAN tags, ARP packets and checksums.

use std::net::{Ipv4Addr, SocketAddrV4};

use smoltcp::wire::{
    ArpOperation, ArpPacket, ArpRepr, EthernetAddress, IpProtocol, Ipv4Packet, TcpPacket,
    TcpSeqNumber,
};

use crate::net::Stats;
use crate::net::capture::Tap;
use crate::net::port::{MAX_FRAME, Mac, Port, Received};

const BROADCAST: Mac = [0xff; 6];
const IPV4: u16 = 0x0800;
const ARP: u16 = 0x0806;
const VLAN: u16 = 0x8100;
const VLAN_ID: u16 = 0x0fff;
const MIN_FRAME: usize = 60;

/// What tells one connection's segments from another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Flow {
    pub port: u16,
    pub peer: SocketAddrV4,
}

/// A frame that concerns this host.
pub(super) enum Inbound<'a> {
    /// An ARP packet from another host, which may be asking for our address.
    Arp { ip: Ipv4Addr, mac: Mac, wants_us: bool },
    /// A TCP segment with good checksums. `syn` is its number if it opens a connection.
    Tcp { from: Mac, packet: &'a [u8], flow: Flow, syn: Option<TcpSeqNumber> },
    /// An ICMP message.
    Icmp { from: Mac, packet: &'a [u8] },
}

/// The Ethernet layer: a port, with this host's addresses on it.
pub(super) struct Ethernet<P> {
    pub port: P,
    pub ip: Ipv4Addr,
    pub stats: Stats,
    pub mac: Mac,
    /// While this is set, a frame goes no further than `outgoing`, and this is its length.
    pub diverted: Option<usize>,
    pub tap: Option<Tap>,
    vlan: Option<u16>,
    outgoing: Box<[u8; MAX_FRAME]>,
    unflushed: bool,
}

impl<P: Port> Ethernet<P> {
    pub fn new(mut port: P, ip: Ipv4Addr, vlan: Option<u16>) -> Self {
        let stats = Stats { link_up: port.health().link_up, ..Stats::default() };
        let outgoing = Box::new([0; MAX_FRAME]);
        let (mac, diverted, tap) = (port.mac(), None, None);
        Self { mac, port, ip, stats, vlan, outgoing, unflushed: false, diverted, tap }
    }

    /// Gives the capture a received frame, if there is a capture. One that was too long has no bytes.
    #[inline]
    pub fn capture(&mut self, buffer: &[u8; MAX_FRAME], Received { len, .. }: Received) {
        if let Some(tap) = &mut self.tap {
            self.stats.capture_drops += u64::from(!tap.copy(buffer.get(..len).unwrap_or(&[]), len));
        }
    }

    /// Parses a received frame. `None` if it is damaged, or addressed to another host.
    pub fn parse<'a>(&mut self, buffer: &'a [u8], received: Received) -> Option<Inbound<'a>> {
        self.stats.frames_received += 1;
        let Some(frame) = buffer.get(..received.len) else {
            self.stats.oversized_frames += 1;
            return None;
        };
        let (to, rest) = frame.split_first_chunk::<6>()?;
        let (&from, rest) = rest.split_first_chunk::<6>()?;
        let (mut ether_type, mut payload) = split_u16(rest)?;
        let mut tag = received.stripped_tag;
        if ether_type == VLAN && tag.is_none() {
            let (inline, rest) = split_u16(payload)?;
            let (inner_type, rest) = split_u16(rest)?;
            tag = Some(inline);
            ether_type = inner_type;
            payload = rest;
        }
        // A tag with id 0 carries only a priority, and counts as none.
        let on_our_vlan = tag.unwrap_or(0) & VLAN_ID == self.vlan.unwrap_or(0);
        if !on_our_vlan || (*to != self.mac && *to != BROADCAST) {
            return None;
        }
        match ether_type {
            IPV4 => self.parse_ip(from, payload, received.verified),
            ARP => self.parse_arp(payload),
            _ => None,
        }
    }

    fn parse_ip<'a>(&mut self, from: Mac, packet: &'a [u8], verified: bool) -> Option<Inbound<'a>> {
        let ip = Ipv4Packet::new_checked(packet).ok()?;
        if ip.dst_addr() != self.ip || ip.more_frags() || ip.frag_offset() != 0 {
            return None;
        }
        self.count_checksum(verified || ip.verify_checksum())?;
        match ip.next_header() {
            IpProtocol::Tcp => {
                let tcp = TcpPacket::new_checked(ip.payload()).ok()?;
                let (source, own) = (ip.src_addr().into(), self.ip.into());
                self.count_checksum(verified || tcp.verify_checksum(&source, &own))?;
                let peer = SocketAddrV4::new(ip.src_addr(), tcp.src_port());
                let flow = Flow { port: tcp.dst_port(), peer };
                let opens = tcp.syn() && !(tcp.ack() || tcp.rst() || tcp.fin());
                Some(Inbound::Tcp { from, packet, flow, syn: opens.then(|| tcp.seq_number()) })
            }
            IpProtocol::Icmp => Some(Inbound::Icmp { from, packet }),
            _ => None,
        }
    }

    fn count_checksum(&mut self, checksum_is_right: bool) -> Option<()> {
        self.stats.bad_checksums += u64::from(!checksum_is_right);
        checksum_is_right.then_some(())
    }

    fn parse_arp(&self, payload: &[u8]) -> Option<Inbound<'static>> {
        let ArpRepr::EthernetIpv4 {
            operation,
            source_hardware_addr: mac,
            source_protocol_addr: ip,
            target_protocol_addr: target,
            ..
        } = ArpRepr::parse(&ArpPacket::new_checked(payload).ok()?).ok()?
        else {
            return None;
        };
        let wants_us = operation == ArpOperation::Request && target == self.ip;
        // A node that announces our own address is taking over, and must not be contradicted.
        (mac.is_unicast() && ip != self.ip).then_some(Inbound::Arp { ip, mac: mac.0, wants_us })
    }

    /// Sends an ARP request for `ip`. For our own address, that is a gratuitous ARP.
    pub fn request_arp(&mut self, ip: Ipv4Addr) {
        self.stage_arp(BROADCAST, ArpOperation::Request, ip, [0; 6]);
    }

    pub fn reply_arp(&mut self, ip: Ipv4Addr, mac: Mac) {
        self.stage_arp(mac, ArpOperation::Reply, ip, mac);
    }

    fn stage_arp(&mut self, to: Mac, operation: ArpOperation, ip: Ipv4Addr, mac: Mac) {
        let arp = ArpRepr::EthernetIpv4 {
            operation,
            source_hardware_addr: EthernetAddress(self.mac),
            source_protocol_addr: self.ip,
            target_hardware_addr: EthernetAddress(mac),
            target_protocol_addr: ip,
        };
        let fill = |out: &mut [u8]| arp.emit(&mut ArpPacket::new_unchecked(out));
        self.stage_frame(to, ARP, arp.buffer_len(), fill);
    }

    pub fn stage_ip<R>(&mut self, to: Mac, len: usize, fill: impl FnOnce(&mut [u8]) -> R) -> R {
        self.stage_frame(to, IPV4, len, fill)
    }

    fn stage_frame<R>(
        &mut self,
        to: Mac,
        ether_type: u16,
        len: usize,
        fill: impl FnOnce(&mut [u8]) -> R,
    ) -> R {
        let frame = &mut self.outgoing[..];
        frame[..6].copy_from_slice(&to);
        frame[6..12].copy_from_slice(&self.mac);
        let mut start = 12;
        for word in self.vlan.into_iter().flat_map(|id| [VLAN, id]).chain([ether_type]) {
            frame[start..start + 2].copy_from_slice(&word.to_be_bytes());
            start += 2;
        }
        let (end, padded) = (start + len, MIN_FRAME.max(start + len));
        let result = fill(&mut frame[start..end]);
        frame[end..padded].fill(0);
        if let Some(length) = &mut self.diverted {
            *length = padded;
        } else if self.port.stage(&frame[..padded]) {
            self.stats.frames_sent += 1;
            self.unflushed = true;
            if let Some(tap) = &mut self.tap {
                self.stats.capture_drops += u64::from(!tap.copy(&frame[..padded], padded));
            }
        } else {
            self.stats.send_drops += 1;
        }
        result
    }

    /// Copies out the last frame that was diverted, and returns its length: 0 if there is none.
    pub fn take_diverted(&mut self, frame: &mut [u8; MAX_FRAME]) -> usize {
        let length = self.diverted.as_mut().map_or(0, std::mem::take);
        frame[..length].copy_from_slice(&self.outgoing[..length]);
        length
    }

    pub fn flush(&mut self) {
        if std::mem::take(&mut self.unflushed) {
            self.stats.send_drops += self.port.flush() as u64;
        }
    }

    pub fn check_health(&mut self) {
        let health = self.port.health();
        self.stats.link_losses += u64::from(self.stats.link_up && !health.link_up);
        self.stats.link_up = health.link_up;
        self.stats.receive_drops = health.missed;
    }
}

fn split_u16(bytes: &[u8]) -> Option<(u16, &[u8])> {
    bytes.split_first_chunk().map(|(&word, rest)| (u16::from_be_bytes(word), rest))
}
