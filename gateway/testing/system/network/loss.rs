//! A node on a user-space transport, against an exchange on Linux's own TCP.

use std::net::SocketAddrV4;
use std::time::Duration;

use postern_api::Side;
use postern_hw::net::Kind;
use postern_rig::{Rig, Setup, Tally};
use postern_sim::Query;
use postern_testkit::netns::Network;
use postern_venues::Protocol;

use crate::load::order;
use crate::{POSTERN, has, transport_toml};

const ORDERS: u64 = 10_000;
const UNANSWERED_MAX: usize = 32;

fn every_order_arrives_once_through_loss(transport: Kind) {
    let Some(network) = has(transport).then(|| Network::new(2)).flatten() else { return };
    let (gateway, exchange) = (network.host(0), network.host(1));
    exchange.assign_address();
    let mut setup = Setup::new(Protocol::Ilink3, false).unwrap();
    setup.venue.listen = vec![SocketAddrV4::new(exchange.ip(), 9001)];
    setup.venue.endpoints = vec![setup.venue.listen[0].to_string()];
    setup.transport_toml[0] = transport_toml(transport, &gateway.address());
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    rig.start_sim_with(exchange.command(POSTERN)).unwrap();
    rig.start_node_with(0, gateway.command(POSTERN)).unwrap();
    rig.wait_ready().unwrap();

    network.lose(1);
    let (mut client, mut tally) = (rig.client("strategy").unwrap(), Tally::default());
    for index in 0..ORDERS {
        while client.unanswered() >= UNANSWERED_MAX {
            tally.take(&client.wait(Duration::from_secs(30)).unwrap().expect("a report")).unwrap();
        }
        client.send(order(Side::Buy, if index % 10 == 0 { "20.01" } else { "19.95" })).unwrap();
    }
    rig.settle(&mut client, &mut tally).unwrap();

    assert!(network.dropped() > 0);
    assert_eq!(tally.accepted, ORDERS);
    assert_eq!(rig.summary().unwrap().arrivals, ORDERS);
    let connections = rig.exchange(Query::Connections).unwrap().connections().unwrap();
    assert_eq!(connections.len(), 1, "TCP alone made up for the loss");
}

#[test]
fn on_af_packet() {
    every_order_arrives_once_through_loss(Kind::AfPacket);
}

#[test]
fn on_dpdk() {
    every_order_arrives_once_through_loss(Kind::Dpdk);
}
