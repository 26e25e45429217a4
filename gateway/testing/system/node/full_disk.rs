//! A journal on a small file system, which really fills up.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::process::Command;

use postern_client::{Cause, Kind};
use postern_rig::Process;
use postern_testkit::{skip, wait_for};

use crate::desk::{Desk, SMALL_JOURNAL, setup};
use crate::shell::assert_says;
use crate::strategy::{Strategy, resting};

/// A tmpfs in a mount namespace of its own, so that it cannot outlive its keeper.
struct SmallDisk {
    path: PathBuf,
    _keeper: Process,
}

impl SmallDisk {
    fn under_journal(desk: &Desk) -> Option<Self> {
        let (point, journal) = (desk.path("disk"), desk.home(0).journal());
        fs::create_dir(&point).unwrap();
        let script =
            r#"mount -t tmpfs -o size=12m tmpfs "$0" && mkdir "$0/journal" && exec sleep 600"#;
        let mut unshare = Command::new("unshare");
        unshare.args(["--map-root-user", "--mount", "sh", "-c", script]).arg(&point);
        let mut keeper = Process::spawn(&mut unshare, &desk.path("disk.log")).ok()?;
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
fn run_out() -> Option<(Desk, Strategy, SmallDisk)> {
    let mut desk = Desk::written(setup(SMALL_JOURNAL));
    let Some(disk) = SmallDisk::under_journal(&desk) else {
        skip("mounting a tmpfs needs root or user namespaces, and `unshare`");
        return None;
    };
    desk.start_sim().unwrap();
    desk.restart();
    let mut strategy = Strategy::attach(&desk);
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
    Some((desk, strategy, disk))
}

fn heal(desk: &mut Desk, strategy: &mut Strategy, disk: &SmallDisk) {
    disk.free();
    desk.wait_status(0, "room", |status| status["journal"]["disk_full"] == false).unwrap();
    strategy.trade(100);
    strategy.settle(desk);
    desk.stop();
    desk.run("journal verify").text();
}

#[test]
fn a_full_disk_refuses_orders_records_cancels_and_fills_and_heals_without_a_restart() {
    let Some((mut desk, mut strategy, disk)) = run_out() else { return };
    desk.buy(1, 10, "20.00").fails(1, "the journal's disk is full");
    assert_says(&desk.run("status").text(), "the disk is full");
    assert_says(&desk.log(0), "the journal's disk is full");

    desk.instruct(postern_sim::Command::FillMany { count: 1 });
    let filled = strategy.wait(|report| report.kind == Kind::Fill).order.id;
    let open = desk.orders().into_iter().rfind(|order| order["state"] == "open").unwrap();
    let cancelled = postern_client::RequestId(open["id"].as_u64().unwrap());
    let cancel = strategy.client.cancel(cancelled).unwrap();
    assert_eq!(strategy.answer(cancel).kind, Kind::Cancelled);
    for (id, kind) in [(filled, "fill"), (cancelled, "cancelled")] {
        let reports = desk.facts(&format!("--kind report --client strategy --order {id}"));
        assert_eq!(reports.last().unwrap()["detail"]["kind"], kind);
    }

    heal(&mut desk, &mut strategy, &disk);
    assert_eq!(desk.facts("--kind started").len(), 1);
}

#[test]
fn a_node_that_is_killed_on_a_full_disk_starts_again_and_can_cancel() {
    let Some((mut desk, mut strategy, disk)) = run_out() else { return };
    desk.restart();
    desk.wait_status(0, "no room", |status| status["journal"]["disk_full"] == true).unwrap();
    desk.run("order cancel-all").text();
    wait_for("an empty book", || (desk.summary().open == 0).then_some(()));
    heal(&mut desk, &mut strategy, &disk);
}
