//! Two stacks joined by a cable in memory, on a pretend clock.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use smoltcp::wire::{Icmpv4Message, Icmpv4Packet, IpProtocol, Ipv4Packet, TcpPacket};

use super::*;
use crate::net::port::{Health, Mac, Received};

const MS: u64 = 1_000_000;
const EXCHANGE: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(10, 0, 0, 2), 9000);

type Host = Stack<Plug>;
type Frames = Rc<RefCell<VecDeque<Vec<u8>>>>;

struct Plug {
    mac: Mac,
    incoming: Frames,
    outgoing: Frames,
}

impl Port for Plug {
    const BACKLOG: usize = 1024;

    fn mac(&self) -> Mac {
        self.mac
    }

    fn fills_checksums(&self) -> bool {
        false
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME]) -> Option<Received> {
        let frame = self.incoming.borrow_mut().pop_front()?;
        buffer.iter_mut().zip(&frame).for_each(|(to, &byte)| *to = byte);
        Some(Received { len: frame.len(), ..Received::default() })
    }

    fn stage(&mut self, frame: &[u8]) -> bool {
        self.outgoing.borrow_mut().push_back(frame.to_vec());
        true
    }

    fn flush(&mut self) -> usize {
        0
    }

    fn health(&mut self) -> Health {
        Health { link_up: true, missed: 0 }
    }
}

fn stack(host: u8, mac: u8, vlan: Option<u16>, incoming: &Frames, outgoing: &Frames) -> Host {
    let config = Config { address: Some(format!("10.0.0.{host}/24")), vlan, ..Config::default() };
    let (incoming, outgoing) = (incoming.clone(), outgoing.clone());
    Stack::new(Plug { mac: [2, 0, 0, 0, 0, mac], incoming, outgoing }, &config, 2)
}

struct Rig {
    gateway: Host,
    exchange: Host,
    listener: Listener,
    to_gateway: Frames,
    to_exchange: Frames,
    now: u64,
}

impl Rig {
    fn on_vlans(ours: Option<u16>, theirs: Option<u16>) -> Self {
        let (to_gateway, to_exchange) = (Frames::default(), Frames::default());
        let gateway = stack(1, 1, ours, &to_gateway, &to_exchange);
        let mut exchange = stack(2, 2, theirs, &to_exchange, &to_gateway);
        let listener = exchange.listen(EXCHANGE).unwrap();
        Self { gateway, exchange, listener, to_gateway, to_exchange, now: 0 }
    }

    fn connected() -> (Self, Conn, Conn) {
        let mut rig = Self::on_vlans(None, None);
        let near = rig.gateway.connect(EXCHANGE, 0, 0).unwrap();
        rig.run(10, 1000);
        let far = rig.exchange.accept(rig.listener).unwrap();
        (rig, near, far)
    }

    fn run(&mut self, turns: u64, step: u64) {
        for _ in 0..turns {
            self.now += step;
            self.gateway.poll(self.now);
            self.exchange.poll(self.now);
        }
    }

    /// Polls the gateway every millisecond, and returns what it sent, none of which arrives.
    fn run_cut_off(&mut self, millis: u64) -> VecDeque<Vec<u8>> {
        for _ in 0..millis {
            self.now += MS;
            self.gateway.poll(self.now);
        }
        self.to_exchange.take()
    }

    fn order(&mut self, near: Conn) -> Vec<u8> {
        assert_eq!(self.gateway.send(near, b"order", self.now), Ok(5));
        self.to_exchange.borrow_mut().pop_back().expect("a frame before `send` returns")
    }
}

#[test]
fn a_lost_order_is_sent_again_after_one_scaled_second() {
    let (mut rig, near, _) = Rig::connected();
    let lost = rig.order(near);
    assert!(rig.run_cut_off(1).is_empty());
    assert_eq!(rig.run_cut_off(1), [lost]);
}

/// Sends an order whose acknowledgement takes `millis`, and returns how often it was repeated.
fn acknowledged_after(rig: &mut Rig, near: Conn, millis: u64) -> usize {
    let order = rig.order(near);
    let repeats = rig.run_cut_off(millis).iter().filter(|&frame| *frame == order).count();
    rig.to_exchange.borrow_mut().push_back(order);
    rig.run(4, 1000);
    repeats
}

#[test]
fn slow_acknowledgements_do_not_delay_a_later_retransmission() {
    let (mut rig, near, _) = Rig::connected();
    for millis in [0, 40, 40, 40, 40, 40, 40] {
        acknowledged_after(&mut rig, near, millis);
    }
    assert_eq!(acknowledged_after(&mut rig, near, 9), 1);
}

#[test]
fn a_long_path_is_not_mistaken_for_loss() {
    let (mut rig, near, _) = Rig::connected();
    let repeats = [(); 5].map(|()| acknowledged_after(&mut rig, near, 30));
    assert_eq!(repeats[2..], [0; 3]);
}

#[test]
fn cache_warming_comes_through_and_reaches_no_wire() {
    let (mut rig, near, far) = Rig::connected();
    let before = rig.gateway.stats();
    for _ in 0..1000 {
        rig.now += MS;
        rig.gateway.poll(rig.now);
        assert!(rig.gateway.warm_caches());
    }
    assert_eq!((rig.to_exchange.borrow().len(), rig.gateway.stats()), (0, before));

    assert_eq!(rig.gateway.send(near, b"order", rig.now), Ok(5));
    rig.run(1, 1);
    let mut buffer = [0; 200];
    assert_eq!(rig.exchange.recv(far, &mut buffer), Ok(5));
}

#[test]
fn a_ping_is_answered() {
    let (mut rig, near, _) = Rig::connected();
    let mut frame = rig.order(near);
    let mut ip = Ipv4Packet::new_unchecked(&mut frame[14..]);
    ip.set_next_header(IpProtocol::Icmp);
    ip.fill_checksum();
    let mut icmp = Icmpv4Packet::new_unchecked(ip.payload_mut());
    icmp.set_msg_type(Icmpv4Message::EchoRequest);
    icmp.set_msg_code(0);
    icmp.fill_checksum();
    rig.to_exchange.borrow_mut().push_back(frame);
    rig.exchange.poll(rig.now);
    let reply = rig.to_gateway.take().pop_front().unwrap();
    assert_eq!(Icmpv4Packet::new_unchecked(&reply[34..]).msg_type(), Icmpv4Message::EchoReply);
    assert!(reply.ends_with(b"order\0"));
}

#[test]
fn a_prompt_reply_carries_the_acknowledgement_and_otherwise_the_next_poll_does() {
    let (mut rig, near, far) = Rig::connected();
    for replies in [true, false] {
        rig.exchange.send(far, b"report", rig.now).unwrap();
        rig.gateway.poll(rig.now);
        assert_eq!(rig.gateway.recv(near, &mut [0; 16]), Ok(6));
        assert!(rig.to_exchange.borrow().is_empty());
        if replies {
            rig.gateway.send(near, b"order", rig.now).unwrap();
        }
        rig.gateway.poll(rig.now);
        assert_eq!(rig.to_exchange.borrow().len(), 1);
        rig.run(4, 1000);
    }
}

#[test]
fn an_order_after_a_long_quiet_waits_for_no_arp() {
    let (mut rig, near, _) = Rig::connected();
    let before = rig.gateway.stats().frames_sent;
    rig.run(6500, 10 * MS);
    assert_eq!(rig.gateway.stats().frames_sent - before, 6, "one refresh every ten seconds");
    assert!(rig.order(near).ends_with(b"order\0"));
}

#[test]
fn a_gratuitous_arp_redirects_open_connections() {
    let (mut rig, near, _) = Rig::connected();
    stack(2, 9, None, &Frames::default(), &rig.to_gateway).announce(rig.now);
    rig.gateway.poll(rig.now);
    assert_eq!(rig.order(near)[..6], [2, 0, 0, 0, 0, 9]);
}

#[test]
fn each_kind_of_silence_has_its_own_error() {
    let (mut rig, near, _) = Rig::connected();
    let beyond = SocketAddrV4::new(Ipv4Addr::new(10, 0, 1, 1), 1);
    assert_eq!(rig.gateway.connect(beyond, 0, rig.now), Err(NetError::Unreachable));

    let no_arp = rig.gateway.connect(EXCHANGE, 0, rig.now).unwrap();
    rig.order(near);
    rig.run_cut_off(2900);
    assert_eq!(rig.gateway.is_connected(no_arp), Ok(false));
    rig.run_cut_off(200);
    assert_eq!(rig.gateway.is_connected(no_arp), Err(NetError::Unreachable));
    rig.run_cut_off(11_800);
    assert_eq!(rig.gateway.recv(near, &mut [0; 8]), Ok(0));
    rig.run_cut_off(200);
    assert_eq!(rig.gateway.recv(near, &mut [0; 8]), Err(NetError::TimedOut));
}

#[test]
fn a_process_stopped_for_hours_carries_on() {
    let (mut rig, near, far) = Rig::connected();
    for _ in 0..3 {
        rig.gateway.send(near, b"order", rig.now).unwrap();
        (0..2).for_each(|_| _ = rig.exchange.poll(rig.now));
        rig.run(2, 3_600_000 * MS);
        assert_eq!(rig.exchange.recv(far, &mut [0; 16]), Ok(5));
    }
}

#[test]
fn only_hosts_on_one_vlan_hear_each_other() {
    for (ours, theirs) in [(Some(7), Some(7)), (Some(7), Some(8)), (Some(7), None), (None, Some(7))]
    {
        let mut rig = Rig::on_vlans(ours, theirs);
        let conn = rig.gateway.connect(EXCHANGE, 0, 0).unwrap();
        assert_eq!(rig.to_exchange.borrow()[0][12..16] == [0x81, 0, 0, 7], ours.is_some());
        rig.run(10, 1000);
        assert_eq!(rig.gateway.is_connected(conn), Ok(ours == theirs));
        assert_eq!(rig.exchange.stats().frames_sent > 0, ours == theirs);
    }
}

#[test]
fn a_repeated_syn_is_not_a_new_connection() {
    let mut rig = Rig::on_vlans(None, None);
    rig.gateway.connect(EXCHANGE, 0, 0).unwrap();
    rig.run(1, 1000);
    rig.gateway.poll(rig.now);
    let syn = rig.to_exchange.borrow()[0].clone();
    rig.run(10, 1000);
    let far = rig.exchange.accept(rig.listener).unwrap();
    rig.to_exchange.borrow_mut().push_back(syn);
    rig.run(10, 1000);
    assert_eq!(rig.exchange.is_connected(far), Ok(true));
}

#[test]
fn damaged_frames_are_counted_and_never_delivered() {
    let (mut rig, near, far) = Rig::connected();
    let good = rig.order(near);
    let flipped = |at: usize| [&good[..at], &[!good[at]], &good[at + 1..]].concat();
    let (time_to_live, payload) = (22, 55);
    let oversized = [&good[..], &[0; MAX_FRAME]].concat();
    rig.to_exchange.borrow_mut().extend([flipped(time_to_live), flipped(payload), oversized]);
    rig.to_exchange.borrow_mut().extend((0..good.len() - 1).map(|len| good[..len].to_vec()));
    rig.run(10, 1000);
    let stats = rig.exchange.stats();
    assert_eq!((stats.bad_checksums, stats.oversized_frames), (2, 1));
    assert_eq!(rig.exchange.recv(far, &mut [0; 16]), Ok(0));
}

#[test]
fn nonsense_with_good_checksums_leaves_the_stack_usable() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let (mut rig, near, far) = Rig::connected();
        let good = rig.order(near);
        for _ in 0..100 {
            let mut frame = good.clone();
            // Anywhere in the TCP header, or the source address.
            for _ in 0..random.usize(1..4) {
                let at =
                    if random.u8(..) < 16 { random.usize(26..30) } else { random.usize(34..54) };
                frame[at] = random.u8(..);
            }
            let mut ip = Ipv4Packet::new_unchecked(&mut frame[14..]);
            let (from, to) = (ip.src_addr().into(), ip.dst_addr().into());
            ip.fill_checksum();
            TcpPacket::new_unchecked(ip.payload_mut()).fill_checksum(&from, &to);
            rig.to_exchange.borrow_mut().push_back(frame);
            rig.run(1, MS / 10);
            let _ = rig.exchange.recv(far, &mut [0; 16]);
            let _ = rig.exchange.send(far, b"report", rig.now);
        }
        rig.exchange.abort(far);
        let fresh = rig.gateway.connect(EXCHANGE, 0, rig.now).unwrap();
        rig.run(50, MS / 10);
        assert_eq!(rig.gateway.is_connected(fresh), Ok(true));
    }
}
