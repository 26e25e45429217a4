//! The user-space transports against Linux's own TCP, across a veth pair.

use std::net::SocketAddrV4;

use postern_hw::net::{Config, Kernel, Kind, NetError};
use postern_testkit::netns::{Host, INTERFACE, Network};

use crate::contract;
use crate::support::{MAX_CONNS, MS, Pair, with_transport};

fn config(kind: Kind, host: &Host) -> Config {
    // A DPDK device's name must be unique in the process.
    let vdev = format!("net_af_packet{},iface={INTERFACE},framecnt=2048", fastrand::u32(..));
    Config {
        kind,
        interface: (kind == Kind::AfPacket).then(|| INTERFACE.into()),
        vdev: (kind == Kind::Dpdk).then_some(vdev),
        address: Some(host.address()),
        ..Config::default()
    }
}

/// Runs `scenario` between our transport on host 0 and Linux on host 1.
fn against_linux(network: &Network, config: &Config, scenario: impl FnOnce(&mut Pair)) {
    let (near, far) = (network.host(0), network.host(1));
    let mut linux = Kernel::new(&Config::default(), MAX_CONNS);
    let outcome = near.enter(|| {
        with_transport(config, |ours| {
            far.enter(|| scenario(&mut Pair::new(ours, &mut linux, [near.ip(), far.ip()])));
        })
    });
    outcome.unwrap();
}

fn run(kind: Kind, scenario: fn(&Network, &mut Pair)) {
    if kind == Kind::Dpdk && !postern_hw::net::HAS_DPDK {
        return postern_testkit::skip("needs `--features dpdk`");
    }
    let Some(network) = Network::new(2) else { return };
    network.host(1).assign_address();
    against_linux(&network, &config(kind, network.host(0)), |pair| scenario(&network, pair));
}

macro_rules! on_both_transports {
    ($($scenario:ident),* $(,)?) => {$(
        mod $scenario {
            #[test]
            fn af_packet() {
                super::run(super::Kind::AfPacket, super::$scenario);
            }

            #[test]
            fn dpdk() {
                super::run(super::Kind::Dpdk, super::$scenario);
            }
        }
    )*};
}

on_both_transports!(
    keeps_the_contract,
    ten_thousand_orders_arrive_once_through_one_percent_loss,
    a_lone_lost_order_is_sent_again_within_ten_milliseconds,
    a_syn_from_the_same_port_clears_a_ghost,
    unfinished_checksums_are_counted,
);

fn keeps_the_contract(_: &Network, pair: &mut Pair) {
    contract::check(pair);
    assert_eq!(pair.ours.stats().bad_checksums, 0);
}

fn ten_thousand_orders_arrive_once_through_one_percent_loss(network: &Network, pair: &mut Pair) {
    let (near, far) = pair.connect();
    network.lose(1);
    pair.echo(near, far, 10_000);
    assert!(network.dropped() > 20);
    network.heal();
    pair.ours.close(near);
    assert_eq!(pair.read_to_end(far), (vec![], NetError::Closed));
}

fn a_lone_lost_order_is_sent_again_within_ten_milliseconds(network: &Network, pair: &mut Pair) {
    // Time passes by the turn, so the machine's load has no say.
    pair.step = Some(1_000);
    let (near, far) = pair.connect();
    pair.echo(near, far, 100);
    network.drop_matching(0, 1, "tcp flags psh");
    let sent_at = pair.now;
    assert_eq!(pair.ours.send(near, b"order", sent_at), Ok(5));
    assert_eq!(network.dropped(), 1);
    network.heal();

    pair.step = Some(20_000);
    let mut buffer = [0; 16];
    let len =
        pair.until("the order", |pair| pair.peer.recv(far, &mut buffer).ok().filter(|&n| n > 0));
    assert_eq!(&buffer[..len], b"order");
    assert!(pair.now - sent_at <= 10 * MS, "it took {} ns", pair.now - sent_at);
}

pub fn clears_a_ghost(pair: &mut Pair) {
    let listener = pair.listen();
    let (near, ghost) = pair.connect_to(listener, 0);
    pair.echo(near, ghost, 10);
    let port = pair.ours.local_port(near);
    pair.ours.forget(near);
    assert_eq!(pair.peer.recv(ghost, &mut [0; 8]), Ok(0));

    let (near, far) = pair.connect_to(listener, port);
    assert_eq!(pair.read_to_end(ghost), (vec![], NetError::Reset));
    pair.peer.close(ghost);
    pair.echo(near, far, 10);
}

fn a_syn_from_the_same_port_clears_a_ghost(_: &Network, pair: &mut Pair) {
    clears_a_ghost(pair);
}

fn unfinished_checksums_are_counted(network: &Network, pair: &mut Pair) {
    network.host(1).run(&format!("ethtool -K {INTERFACE} tx on"));
    let listener = pair.listen();
    let conn = pair.ours.connect(pair.peer.listening_on(listener), 0, pair.now).unwrap();
    pair.until("a bad checksum", |pair| (pair.ours.stats().bad_checksums > 0).then_some(()));
    assert_eq!(pair.ours.is_connected(conn), Ok(false));
}

#[test]
fn a_pulled_cable_is_reported_and_a_connection_outlives_it() {
    run(Kind::AfPacket, |network, pair| {
        let (near, far) = pair.connect();
        pair.step = Some(MS / 10);
        network.host(0).set_link(false);
        pair.until("the link to go", |pair| (!pair.ours.stats().link_up).then_some(()));
        assert_eq!(pair.ours.send(near, b"held", pair.now), Ok(4));
        assert!(pair.ours.stats().send_drops > 0);
        assert_eq!(pair.connect_error(SocketAddrV4::new(pair.peer_ip, 1)), NetError::LinkDown);

        network.host(0).set_link(true);
        // On from the pretended time, at a pace that leaves the kernel time to notice the link.
        pair.step = Some(1_000);
        pair.ours.close(near);
        assert_eq!(pair.read_to_end(far), (b"held".to_vec(), NetError::Closed));
        pair.until("the link to return", |pair| pair.ours.stats().link_up.then_some(()));
        assert_eq!(pair.ours.stats().link_losses, 1);
    });
}

#[test]
fn a_peer_beyond_the_prefix_is_reached_through_the_next_hop() {
    let Some(network) = Network::new(2) else { return };
    let router = network.host(1);
    router.assign_address();
    router.run("ip address add 10.9.9.9/32 dev lo");
    // The router then answers ARP only for the address on the link.
    router.enter(|| std::fs::write("/proc/sys/net/ipv4/conf/all/arp_ignore", "1")).unwrap();
    let (next_hop, mac) = (Some(router.ip()), Some("02:00:00:00:00:07".into()));
    let config = Config { next_hop, mac, ..config(Kind::AfPacket, network.host(0)) };
    against_linux(&network, &config, |pair| {
        pair.peer_ip = [10, 9, 9, 9].into();
        let (near, far) = pair.connect();
        pair.echo(near, far, 10);
    });
    assert!(router.run("ip neighbour show 10.0.0.1").contains("02:00:00:00:00:07"));
}

#[test]
fn a_standby_stays_silent_and_then_takes_the_address_over() {
    let Some(network) = Network::new(3) else { return };
    let (primary, exchange, standby) = (network.host(0), network.host(1), network.host(2));
    exchange.assign_address();
    let config = config(Kind::AfPacket, primary);
    let scenario = |standby: &mut dyn postern_hw::net::Transport| {
        against_linux(&network, &config, |pair| {
            let listener = pair.listen();
            let (near, ghost) = pair.connect_to(listener, 0);
            pair.echo(near, ghost, 100);
            assert_eq!(standby.stats().frames_sent, 0);

            network.partition(0, 1);
            standby.announce(pair.now);
            assert_eq!(standby.poll(pair.now), 0, "the primary's ARP request is discarded");
            let port = pair.ours.local_port(near);
            let mut pair = Pair::new(standby, pair.peer, [pair.our_ip, pair.peer_ip]);
            let (near, far) = pair.connect_to(listener, port);
            assert_eq!(pair.read_to_end(ghost).1, NetError::Reset);
            pair.echo(near, far, 100);
        });
    };
    standby.enter(|| with_transport(&config, scenario)).unwrap();
}

/// Linux takes the tag off on arrival even when, lacking 802.1Q, it cannot be the peer.
#[test]
fn frames_cross_the_wire_with_their_vlan_tag() {
    let kinds = [Kind::AfPacket, Kind::Dpdk];
    for kind in kinds.into_iter().filter(|&kind| kind != Kind::Dpdk || postern_hw::net::HAS_DPDK) {
        let Some(network) = Network::new(2) else { return };
        network.drop_matching(0, 1, "ether type != vlan");
        network.drop_matching(0, 1, "vlan id != 42");
        let (near, far) = (network.host(0), network.host(1));
        let tagged = |kind, host| Config { vlan: Some(42), ..config(kind, host) };
        let outcome = near.enter(|| {
            with_transport(&tagged(kind, near), |ours| {
                far.enter(|| {
                    with_transport(&tagged(Kind::AfPacket, far), |peer| {
                        clears_a_ghost(&mut Pair::new(ours, peer, [near.ip(), far.ip()]));
                    })
                })
            })
        });
        assert_eq!(outcome, Ok(Ok(())));
        assert_eq!(network.dropped(), 0);
    }
}

#[test]
fn an_unfit_interface_is_named_with_the_cause() {
    let Some(network) = Network::new(2) else { return };
    let host = network.host(0);
    host.run(&format!("ip link set {INTERFACE} mtu 1400"));
    for (name, cause) in [
        ("absent0", "no such interface"),
        ("lo", "it is not an Ethernet interface"),
        (INTERFACE, "its MTU is 1400, and must be at least 1500"),
    ] {
        let config = Config { interface: Some(name.into()), ..config(Kind::AfPacket, host) };
        let error = host.enter(|| with_transport(&config, |_| ())).unwrap_err();
        assert_eq!(error.to_string(), format!("cannot open interface {name}: {cause}"));
    }
}
