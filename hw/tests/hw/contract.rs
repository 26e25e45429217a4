//! What every transport promises, checked at both ends of a connection.

use std::net::{Ipv4Addr, SocketAddrV4};

use postern_hw::net::{Config, Kernel, NetError};

use crate::support::{MAX_CONNS, Pair, allocations};

pub fn check(pair: &mut Pair) {
    for promise in [
        a_warm_connection_does_not_allocate,
        a_closed_port_refuses,
        a_full_buffer_takes_nothing_and_close_delivers_all_of_it,
        abort_resets_the_peer,
        handles_run_out_and_come_back,
        a_port_has_one_listener_on_a_local_address,
    ] {
        promise(pair);
        promise(&mut pair.reversed());
    }
}

fn a_warm_connection_does_not_allocate(pair: &mut Pair) {
    let (near, far) = pair.connect();
    let (before, sent) = (allocations(), pair.ours.stats().bytes_sent);
    pair.echo(near, far, 1000);
    assert_eq!(allocations(), before);
    assert_eq!(pair.ours.stats().bytes_sent - sent, 128_000);
    assert_eq!(pair.ours.recv(near, &mut [0; 8]), Ok(0));
    pair.ours.close(near);
    pair.peer.close(far);
}

fn a_closed_port_refuses(pair: &mut Pair) {
    // The port of an outgoing connection has no listener, and cannot be given to anyone else.
    let (far, near) = pair.reversed().connect();
    let address = SocketAddrV4::new(pair.peer_ip, pair.peer.local_port(far));
    assert_eq!(pair.connect_error(address), NetError::Refused);
    pair.ours.abort(near);
    pair.peer.abort(far);
}

fn a_full_buffer_takes_nothing_and_close_delivers_all_of_it(pair: &mut Pair) {
    let (near, far) = pair.connect();
    let (mut taken, chunk) = (Vec::new(), std::array::from_fn::<_, 9973, _>(|i| i as u8));
    pair.until("the buffers to fill", |pair| {
        let len = pair.ours.send(near, &chunk, pair.now).unwrap();
        taken.extend(&chunk[..len]);
        (len == 0).then_some(())
    });
    pair.ours.close(near);
    // Input to the closed end must not cut its output short.
    pair.peer.send(far, b"late", pair.now).unwrap();
    let (read, end) = pair.read_to_end(far);
    assert_eq!((read.len(), end), (taken.len(), NetError::Closed));
    assert!(read == taken);
    pair.peer.close(far);
}

fn abort_resets_the_peer(pair: &mut Pair) {
    let (near, far) = pair.connect();
    pair.ours.abort(near);
    assert_eq!(pair.read_to_end(far), (vec![], NetError::Reset));
    assert_eq!(pair.peer.send(far, b"x", pair.now), Err(NetError::Reset));
    pair.peer.close(far);
}

fn handles_run_out_and_come_back(pair: &mut Pair) {
    let listener = pair.listen();
    for _ in 0..3 {
        let all = [(); MAX_CONNS].map(|()| pair.connect_to(listener, 0));
        assert_eq!(pair.connect_error(pair.peer.listening_on(listener)), NetError::Exhausted);
        for (near, far) in all {
            assert!((near.0 as usize) < MAX_CONNS);
            pair.echo(near, far, 1);
            pair.ours.close(near);
            pair.peer.close(far);
        }
    }
    pair.peer.unlisten(listener);
}

fn a_port_has_one_listener_on_a_local_address(pair: &mut Pair) {
    let listener = pair.listen();
    assert_eq!(pair.peer.listen(pair.peer.listening_on(listener)), Err(NetError::AddressInUse));
    let foreign = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 1), 0);
    assert_eq!(pair.peer.listen(foreign), Err(NetError::AddressNotLocal));
    pair.peer.unlisten(listener);
}

fn on_loopback(scenario: fn(&mut Pair)) {
    let [mut ours, mut peer] = [(); 2].map(|()| Kernel::new(&Config::default(), MAX_CONNS));
    scenario(&mut Pair::new(&mut ours, &mut peer, [Ipv4Addr::LOCALHOST; 2]));
}

#[test]
fn the_kernel_transport_keeps_the_contract() {
    on_loopback(check);
}

#[test]
fn the_kernel_transport_uses_another_port_when_its_own_is_taken() {
    on_loopback(|pair| {
        let listener = pair.listen();
        let taken = pair.peer.listening_on(listener).port();
        let (near, _) = pair.connect_to(listener, taken);
        assert!(![0, taken].contains(&pair.ours.local_port(near)));
    });
}
