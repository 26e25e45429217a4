//! DPDK with no NIC, huge pages or root: ports joined by `net_memif`.

use std::net::{Ipv4Addr, SocketAddrV4};

use postern_hw::clock;
use postern_hw::net::{Config, Conn, Kind, Transport};

use crate::support::{MAX_CONNS, Pair, Twin, spin_until, with_transport};
use crate::{contract, veth};

const SERVER: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
const CLIENT: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 2);
const ECHO_PORT: u16 = 7;

/// A name for a memif socket. It is abstract, so no file has it.
fn socket_name() -> String {
    format!("/postern-test-{:x}", fastrand::u64(..))
}

fn config(socket: &str, ip: Ipv4Addr) -> Config {
    let role = if ip == SERVER { "server" } else { "client" };
    Config {
        kind: Kind::Dpdk,
        vdev: Some(format!("net_memif{},role={role},socket={socket}", fastrand::u32(..))),
        address: Some(format!("{ip}/24")),
        ..Config::default()
    }
}

#[test]
fn keeps_the_contract() {
    let socket = socket_name();
    let outcome = with_transport(&config(&socket, SERVER), |server| {
        with_transport(&config(&socket, CLIENT), |client| {
            let mut pair = Pair::new(client, server, [CLIENT, SERVER]);
            pair.until("the link", |p| {
                (p.ours.stats().link_up && p.peer.stats().link_up).then_some(())
            });
            contract::check(&mut pair);
            veth::clears_a_ghost(&mut pair);
        })
    });
    assert_eq!(outcome, Ok(Ok(())));
}

/// Echoes on every connection until the process is killed.
fn serve(transport: &mut dyn Transport) {
    let listener = transport.listen(SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, ECHO_PORT)).unwrap();
    let (mut conns, mut buffer) = (Vec::with_capacity(MAX_CONNS), [0; 256]);
    spin_until("the kill", || {
        let now = clock::system().mono;
        transport.poll(now);
        conns.extend(transport.accept(listener));
        conns.retain(|&conn| {
            let echoed = transport
                .recv(conn, &mut buffer)
                .and_then(|len| transport.send(conn, &buffer[..len], now));
            echoed.inspect_err(|_| transport.abort(conn)).is_ok()
        });
        None
    })
}

fn connect(transport: &mut dyn Transport, peer: Ipv4Addr) -> Conn {
    let mut attempt = None;
    spin_until("a connection", || {
        let (to, now) = (SocketAddrV4::new(peer, ECHO_PORT), clock::system().mono);
        transport.poll(now);
        let conn = *attempt.get_or_insert_with(|| transport.connect(to, 0, now).unwrap());
        let connected = transport.is_connected(conn).inspect_err(|_| transport.abort(conn));
        attempt = attempt.filter(|_| connected.is_ok());
        (connected == Ok(true)).then_some(conn)
    })
}

/// Keeps our port open and polled while the process at the other end is killed and replaced.
fn outlives_its_peer(ours: Ipv4Addr, theirs: Ipv4Addr) {
    if let Some(socket) = Twin::part() {
        return with_transport(&config(&socket, theirs), serve).unwrap();
    }
    let socket = socket_name();
    let scenario = |transport: &mut dyn Transport| {
        for life in 1..=5 {
            let mut twin = Twin::spawn(&socket);
            let conn = connect(transport, theirs);
            assert_eq!(transport.send(conn, &[life], clock::system().mono), Ok(1));
            let mut echo = [0];
            spin_until("the echo", || {
                transport.poll(clock::system().mono);
                let answered = transport.recv(conn, &mut echo).unwrap() == 1;
                (answered && echo == [life]).then_some(())
            });
            spin_until("the link", || {
                transport.poll(clock::system().mono);
                transport.stats().link_up.then_some(())
            });
            twin.0.kill().unwrap();
            // Without a pause, so that the driver unmaps its rings in the middle of a burst.
            spin_until("the link to go", || {
                (0..10_000).for_each(|_| _ = transport.poll(0));
                transport.poll(clock::system().mono);
                (!transport.stats().link_up).then_some(())
            });
            transport.forget(conn);
        }
    };
    with_transport(&config(&socket, ours), scenario).unwrap();
}

#[test]
fn a_client_outlives_its_server() {
    outlives_its_peer(CLIENT, SERVER);
}

#[test]
fn a_server_outlives_its_client() {
    outlives_its_peer(SERVER, CLIENT);
}

#[test]
fn start_up_prints_nothing_leaves_no_files_and_pins_nobody() {
    if Twin::part().is_some() {
        let cores = core_affinity::get_core_ids();
        let alone = config(&socket_name(), CLIENT);
        return with_transport(&alone, |_| assert_eq!(core_affinity::get_core_ids(), cores))
            .unwrap();
    }
    let runtime = tempfile::tempdir().unwrap();
    let output = Twin::command("").env("RUNTIME_DIRECTORY", runtime.path()).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.status.success());
    assert_eq!(runtime.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_device_that_cannot_be_used_is_named_with_the_cause() {
    let good = config(&socket_name(), CLIENT);
    let twice = with_transport(&good, |_| with_transport(&good, |_| ())).unwrap().unwrap_err();
    assert!(twice.to_string().ends_with("this process already uses it"), "{twice}");
    assert_eq!(with_transport(&good, |_| ()), Ok(()), "a closed port can be opened again");

    let unknown = Config { vdev: Some("net_nonesuch0".into()), ..good };
    let error = with_transport(&unknown, |_| ()).unwrap_err().to_string();
    assert!(error.starts_with("cannot open DPDK port net_nonesuch0: attaching the"), "{error}");
}
