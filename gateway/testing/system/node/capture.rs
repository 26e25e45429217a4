//! Packet capture, read back by tcpdump.

use std::fs::File;

use postern_hw::net::HAS_DPDK;
use postern_rig::wiring;

use crate::support::*;

#[test]
fn tcpdump_reads_both_directions_and_the_log_warns_of_the_logons() {
    if !HAS_DPDK {
        return postern_testkit::skip("needs --features dpdk");
    }
    let Some(mut tcpdump) = tool("tcpdump") else { return };
    let (mut setup, scratch) = (setup(""), tempfile::tempdir().unwrap());
    wiring::memif(&mut setup, &scratch.path().join("memif"));
    setup.transport_toml[0] += "\ncapture = \"wire.pcap\"";
    let mut rig = NodeRig::start_with(setup);
    rig.buy(1, 10, "20.00").text();
    rig.stop();
    assert_says(&rig.log(0), "wire.pcap captures every frame, with the logons and their passwords");

    let capture = std::fs::read(rig.path("wire.pcap")).unwrap();
    assert!(capture.windows(13).any(|bytes| bytes == b"DEMOACCESSKEY"));
    // Payloads are not printed, since their random bytes could spell tcpdump's mark of a cut frame.
    let file = File::open(rig.path("wire.pcap")).unwrap();
    let frames = ran(tcpdump.args(["-nvv", "-r", "-"]).stdin(file)).text();
    for words in ["Request who-has", "Flags [S]", "Flags [S.]", "(correct)"] {
        assert_says(&frames, words);
    }
    assert!(!frames.contains("incorrect") && !frames.contains("[|"), "{frames}");
}

#[test]
fn the_kernels_transport_has_no_capture() {
    let mut setup = setup("");
    setup.transport_toml[0] += "\ncapture = \"wire.pcap\"";
    NodeRig::new(setup).run("check").fails(2, "`capture` does not apply to the kernel transport");
}
