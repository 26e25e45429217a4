//! `postern demo` on each transport, run by an ordinary user.

use std::ffi::OsStr;
use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use postern_hw::net::{self, Kind};
use postern_venues::Protocol;

use crate::shell::{assert_says, ran};
use crate::{POSTERN, has};

const NOBODY: u32 = 65534;

fn unprivileged(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    if std::fs::metadata("/proc/self").unwrap().uid() == 0 {
        command.uid(NOBODY).gid(NOBODY).env_remove("XDG_RUNTIME_DIR");
    }
    command
}

fn trades_through_a_takeover(transport: Kind, venue: Protocol) {
    // The checkout may be closed to other users.
    let home = tempfile::tempdir().unwrap();
    std::fs::set_permissions(&home, Permissions::from_mode(0o777)).unwrap();
    let binary = home.path().join("postern");
    assert!(Command::new("install").arg(POSTERN).arg(&binary).status().unwrap().success());

    let mut demo = unprivileged(binary);
    demo.args(["demo", "--json", "--transport", &transport.to_string(), "--venue", venue.as_str()]);
    let ran = ran(demo.current_dir(&home).env("TMPDIR", home.path()));
    assert_eq!(ran.code, Some(0), "{venue}: {}", ran.err);
    let summary = ran.row();
    assert_eq!(summary["transport"], transport.to_string());
    assert_eq!(summary["orders"], 1000);
    // Those under way at the kill may be answered "it never reached the venue".
    assert!(summary["acknowledged"].as_u64() > Some(900), "{summary}");
    assert!(summary["fills"].as_u64() > Some(0), "{summary}");
    assert!(summary["takeover"]["total_ns"].as_u64() > Some(0), "{summary}");
    assert_eq!(home.path().read_dir().unwrap().count(), 1, "it leaves nothing behind");
}

#[test]
fn on_the_kernel() {
    Protocol::ALL.into_iter().for_each(|venue| trades_through_a_takeover(Kind::Kernel, venue));
}

#[test]
fn on_af_packet() {
    let probe = "--user --map-root-user --net ip link add type veth".split(' ');
    if !unprivileged("unshare").args(probe).output().is_ok_and(|ran| ran.status.success()) {
        return postern_testkit::skip("needs user namespaces, unshare and ip");
    }
    trades_through_a_takeover(Kind::AfPacket, Protocol::Ilink3);
}

#[test]
fn on_dpdk_or_it_says_how_to_get_that() {
    if !net::HAS_DPDK {
        let ran = ran(Command::new(POSTERN).args(["demo", "--transport", "dpdk"]));
        assert_says(&ran.err, "libdpdk-dev");
        ran.fails(2, "--features dpdk");
    }
    if has(Kind::Dpdk) {
        Protocol::ALL.into_iter().for_each(|venue| trades_through_a_takeover(Kind::Dpdk, venue));
    }
}
