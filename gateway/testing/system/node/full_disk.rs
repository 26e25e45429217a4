//! A journal on a small file system, which really fills up.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::process::Command;

use postern_testkit::skip;

use crate::support::*;

/// A tmpfs in a mount namespace of its own, so that it cannot outlive its keeper.
struct SmallDisk {
    path: PathBuf,
    _keeper: Process,
}

impl SmallDisk {
    fn under_journal(rig: &NodeRig) -> Option<Self> {
        let (point, journal) = (rig.path("disk"), rig.home(0).journal());
        fs::create_dir(&point).unwrap();
        let script =
            r#"mount -t tmpfs -o size=12m tmpfs "$0" && mkdir "$0/journal" && exec sleep 600"#;
        let mut unshare = Command::new("unshare");
        unshare.args(["--map-root-user", "--mount", "sh", "-c", script]).arg(&point);
        let mut keeper = Process::spawn(&mut unshare, &rig.path("disk.log")).ok()?;
        let path = PathBuf::from(format!("/proc/{}/root{}", keeper.id(), point.display()));
        wait_for("the mount", || match keeper.exited() {
            Some(_) => Some(None),
            None => path.join("journal").exists().then_some(Some(())),
        })?;
        fs::create_dir_all(journal.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(path.join("journal"), journal).unwrap();
        Some(Self { path, _keeper: keeper })
    }

    fn fill(&self) {
        let mut ballast = File::create(self.path.join("ballast")).unwrap();
        let full = io::copy(&mut io::repeat(1), &mut ballast).unwrap_err();
        assert_eq!(full.kind(), ErrorKind::StorageFull);
    }

    fn free(&self) {
        fs::remove_file(self.path.join("ballast")).unwrap();
    }
}

/// A node that has just run out of room, with orders still resting.
fn run_out() -> Option<(NodeRig, Strategy, SmallDisk)> {
    let mut rig = NodeRig::new(setup(SMALL_JOURNAL));
    let Some(disk) = SmallDisk::under_journal(&rig) else {
        skip("mounting a tmpfs needs root or user namespaces, and `unshare`");
        return None;
    };
    rig.launch();
    let mut strategy = Strategy::attach(&rig);
    strategy.trade(100);
    strategy.drain();
    disk.fill();
    wait_for("a refusal", || {
        for _ in 0..500 {
            strategy.step();
        }
        strategy.drain();
        let reason = strategy.order(resting()).reason?;
        (reason.cause == Cause::DiskFull).then_some(())
    });
    Some((rig, strategy, disk))
}

fn heal(rig: &mut NodeRig, strategy: &mut Strategy, disk: &SmallDisk) {
    disk.free();
    rig.wait_status(0, "room", |status| status["journal"]["disk_full"] == false).unwrap();
    strategy.trade(100);
    strategy.settle(rig);
    rig.stop();
    rig.run("journal verify").text();
}

#[test]
fn a_full_disk_refuses_orders_records_cancels_and_fills_and_heals_without_a_restart() {
    let Some((mut rig, mut strategy, disk)) = run_out() else { return };
    rig.buy(1, 10, "20.00").fails(1, "the journal's disk is full");
    assert_says(&rig.run("status").text(), "the disk is full");
    assert_says(&rig.log(0), "the journal's disk is full");

    rig.instruct(postern_sim::Command::FillMany { count: 1 });
    let filled = strategy.wait(|report| report.kind == Kind::Fill).order.id;
    let open = rig.orders().into_iter().rfind(|order| order["state"] == "open").unwrap();
    let cancelled = postern_client::RequestId(open["id"].as_u64().unwrap());
    let cancel = strategy.client.cancel(cancelled).unwrap();
    assert_eq!(strategy.answer(cancel).kind, Kind::Cancelled);
    for (id, kind) in [(filled, "fill"), (cancelled, "cancelled")] {
        let reports = rig.facts(&format!("--kind report --client strategy --order {id}"));
        assert_eq!(reports.last().unwrap()["detail"]["kind"], kind);
    }

    heal(&mut rig, &mut strategy, &disk);
    assert_eq!(rig.facts("--kind started").len(), 1);
}

#[test]
fn a_node_that_is_killed_on_a_full_disk_starts_again_and_can_cancel() {
    let Some((mut rig, mut strategy, disk)) = run_out() else { return };
    rig.restart();
    rig.wait_status(0, "no room", |status| status["journal"]["disk_full"] == true).unwrap();
    rig.run("order cancel-all").text();
    wait_for("an empty book", || (rig.summary().open == 0).then_some(()));
    heal(&mut rig, &mut strategy, &disk);
}
