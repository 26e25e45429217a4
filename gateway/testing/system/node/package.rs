//! The Debian package, its units and its samples.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::process::Command;
use std::time::Duration;

use postern_hw::net::HAS_DPDK;

use crate::support::*;

/// It is unpacked and not installed, which would change the host.
#[test]
fn the_package_has_a_working_binary_sound_units_a_manual_and_completions() {
    if !HAS_DPDK {
        return postern_testkit::skip("needs --features dpdk");
    }
    let (Some(mut dpkg), Some(mut analyze), Some(mut man)) =
        (tool("dpkg-deb"), tool("systemd-analyze"), tool("man"))
    else {
        return;
    };
    let scratch = tempfile::tempdir().unwrap();
    let (root, usr) = (scratch.path(), scratch.path().join("usr"));
    let package = ran(Command::new(deployed("build-deb")).arg(root).arg(POSTERN)).text();
    ran(dpkg.args(["-R", package.trim()]).arg(root.join("raw"))).text();
    fs::rename(root.join("raw/usr"), &usr).unwrap();
    assert_says(&fs::read_to_string(root.join("raw/DEBIAN/control")).unwrap(), "librte-net-memif");
    assert_says(&ran(Command::new(usr.join("bin/postern")).arg("--version")).text(), "postern 0.");

    analyze.arg("verify");
    for name in ["postern@.service", "postern-tune.service"] {
        let unit = fs::read_to_string(root.join("raw/lib/systemd/system").join(name)).unwrap();
        fs::write(root.join(name), unit.replace("=/usr", &format!("={}", usr.display()))).unwrap();
        analyze.arg(root.join(name));
    }
    let verified = ran(analyze.env("MANPATH", usr.join("share/man")));
    assert!(!verified.err.contains("postern"), "{verified:?}");
    verified.text();

    let page = ran(man.arg("-l").arg(usr.join("share/man/man1/postern-order-new.1.gz"))).text();
    assert_says(&page, "instrument");
    let complete = "source $0; COMP_WORDS=(postern doc) COMP_CWORD=1; _postern postern doc postern; echo $COMPREPLY";
    let script = usr.join("share/bash-completion/completions/postern");
    assert_eq!(ran(Command::new("bash").args(["-c", complete]).arg(script)).text(), "doctor\n");
}

#[test]
fn the_samples_are_a_valid_pair() {
    let rig = NodeRig::new(setup(""));
    for name in ["cme", "cli", "strategy", "pair"] {
        fs::copy(rig.path("secrets/ilink3"), rig.path(&format!("secrets/{name}"))).unwrap();
    }
    for name in ["a.toml", "b.toml", "instruments.csv"] {
        fs::copy(deployed("samples").join(name), rig.path(name)).unwrap();
    }
    let [a, b] = ["a.toml", "b.toml"].map(|name| {
        assert_says(&postern(&rig.path(""), &format!("check -c {name}")).text(), "instruments: 5");
        postern_node::Config::load(&rig.path(name)).unwrap()
    });
    assert_eq!(a.setup(), b.setup());
    let (a, b) = (a.pair.unwrap(), b.pair.unwrap());
    assert_eq!((a.listen, a.peer), (b.peer, b.listen));
}

#[test]
fn systemd_hears_when_the_node_is_ready_and_that_its_trading_loop_turns() {
    let mut rig = NodeRig::new(setup(""));
    let manager = UnixDatagram::bind(rig.path("notify")).unwrap();
    manager.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let mut node = Command::new(POSTERN);
    node.env("NOTIFY_SOCKET", rig.path("notify")).env("WATCHDOG_USEC", "5000000");
    rig.start_node_with(0, node).unwrap();
    let mut heard = std::iter::repeat_with(|| {
        let mut buffer = [0; 64];
        let length = manager.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..length]).into_owned()
    });
    let first: Vec<_> = heard.by_ref().take(4).collect();
    assert_eq!(first, ["WATCHDOG_USEC=5000000", "READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    assert_eq!(rig.status(0).unwrap()["role"], "primary");
    // A stop begins as a change of role does, after which no trading loop runs for a while.
    postern_hw::unix::signal(rig.nodes[0].as_ref().unwrap().id(), signal_hook::consts::SIGTERM)
        .unwrap();
    assert_eq!(heard.find(|notice| notice != "WATCHDOG=1").unwrap(), "WATCHDOG_USEC=600000000");
}
