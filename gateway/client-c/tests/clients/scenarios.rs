//! What the clients of every language are put through.
//!
//! Each language has a `trader MODE ADDRESS...`, which prints a [line](transcript) for each report.
//! In the mode `replay` it reads all that the journal has. In the mode `trade` it resumes from the
//! file `cursor`, or if there is none, rests order 1. It then buys and sells until there is a file
//! `stop`, waits for its answers, and stores its cursor.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use postern_api::{Cause, Kind, Report, RequestId, Side, Terms};
use postern_client::Client;
use postern_rig::{Process, Rig, Tally};
use postern_sim::Query;
use postern_testkit::wait_for;

use crate::site::{Link, Site, finish};
use crate::transcript;

/// Makes a program, in a directory if it needs one. `None` after a skip.
pub trait Program: FnOnce(&Path) -> Option<Command> {}
impl<F: FnOnce(&Path) -> Option<Command>> Program for F {}

/// Runs a program against one node, with an address for each of `links`. Returns its output.
pub fn run(program: impl Program, links: &[Link]) -> Option<(Site, String)> {
    let mut site = Site::single();
    let mut program = program(&site.directory())?;
    links.iter().for_each(|&link| site.direct(&mut program, link));
    site.start();
    let output = finish(site.spawn(&mut program));
    Some((site, output))
}

pub fn example(program: impl Program) {
    let Some((mut site, output)) = run(program, &[Link::Local]) else { return };
    assert!(output.starts_with("accepted: order 1 is open, 0 filled\n"), "{output}");
    assert!(output.ends_with("fill: order 1 is filled, 100 filled\n"), "{output}");
    assert_eq!(site.rig.order_at_exchange(RequestId(1)).unwrap().unwrap().filled, 100);
}

/// Runs a program that makes its own assertions. One of its orders has every term.
pub fn checks(program: impl Program) {
    let Some((mut site, _)) = run(program, &[Link::Local, Link::Tcp]) else { return };
    let ledger = site.rig.exchange(Query::Ledger).unwrap().orders().unwrap();
    let it = ledger.iter().find(|order| order.display != 0).expect("an order with every term");
    let terms = (it.side, it.order_type, it.tif, it.qty, it.price, it.stop, it.display, it.expiry);
    assert_eq!(
        format!("{terms:?} {}", it.account),
        "(Buy, StopLimit, Gtd, 60, 20.70, 20.50, 20, Some(2099-01-02)) TWELVE CHARS"
    );
    assert_eq!(site.rig.exchange(Query::Doubled).unwrap().arrivals().unwrap().len(), 0);
}

fn await_report(client: &mut Client, wanted: impl Fn(&Report) -> bool) {
    while !wanted(&client.wait(Duration::from_secs(30)).unwrap().expect("a report")) {}
}

/// Waits for more fills than could have been under way when this was called.
fn await_fills(trader: &mut Process) {
    let fill = format!("\n{}\t", Kind::Fill as u8);
    let goal = trader.log().matches(&fill).count() + 400;
    wait_for("fills", || {
        trader.ensure_running().unwrap();
        (trader.log().matches(&fill).count() >= goal).then_some(())
    });
}

/// Freezes the exchange first, so that there are sure to be requests to repeat.
fn kill_primary(rig: &mut Rig) {
    let primary = rig.wait_paired().unwrap();
    rig.sim.as_ref().unwrap().pause(true).unwrap();
    let mut orders = Command::new(rig.binary());
    orders.args(["order", "list", "--json", "-c"]).arg(rig.config(primary));
    wait_for("an order with no answer", || {
        let listed = orders.output().unwrap();
        assert!(listed.status.success(), "{listed:?}");
        String::from_utf8_lossy(&listed.stdout).find("\"pending\"")
    });
    rig.nodes[primary] = None;
    rig.sim.as_ref().unwrap().pause(false).unwrap();
    rig.wait_ready().unwrap();
}

/// The trader outlives its primary, stops, misses a fill, and resumes. All that it has printed must
/// then agree with the exchange's ledger.
pub fn takeover_and_resume(trader: impl Program, link: Link) {
    let mut site = Site::pair();
    let Some(mut trader) = trader(&site.directory()) else { return };
    site.direct(trader.arg("trade"), link);
    site.start();
    site.rig.wait_paired().unwrap();
    let mut first = site.spawn(&mut trader);
    await_fills(&mut first);
    kill_primary(&mut site.rig);
    await_fills(&mut first);
    std::fs::write(site.rig.path("stop"), "").unwrap();
    let before = finish(first).lines().count();

    // A cursor means the same in every language.
    let cursor = std::fs::read(site.rig.path("cursor")).unwrap();
    let options = site.rig.options("strategy").resume(serde_json::from_slice(&cursor).unwrap());
    let mut watcher = options.connect().unwrap();
    site.rig.exchange(postern_sim::Command::FillMany { count: 1 }).unwrap();
    await_report(&mut watcher, |it| (it.kind, it.order.id) == (Kind::Fill, RequestId(1)));
    drop(watcher);

    let (output, mut tally) = (finish(site.spawn(&mut trader)), Tally::default());
    assert!(output.lines().count() > before, "it was not told what it had missed");
    output.lines().for_each(|line| tally.take(&transcript::report(line)).unwrap());
    let ledger = site.rig.exchange(Query::Ledger).unwrap().orders().unwrap();
    assert_eq!(tally.fills, ledger.iter().map(|order| order.trades.len() as u64).sum::<u64>());
    site.rig.settle(&mut site.rig.client("strategy").unwrap(), &mut tally).unwrap();
}

/// Makes reports that between them use every field, and returns them as the Rust client reads them.
fn history(site: &Site) -> Vec<Report> {
    let price = |text: &str| text.parse().unwrap();
    let order = |side, at| Terms::limit("DEMO".parse().unwrap(), side, 50, price(at));
    let mut client = site.rig.client("strategy").unwrap();
    let dated = order(Side::Buy, "20.60").with_expiry("2099-01-02".parse().unwrap());
    let account = "TWELVE CHARS".parse().unwrap();
    let full = dated.with_stop(price("20.50")).with_display(20).with_account(account);
    let id = client.send(full).unwrap();
    client.replace(id, Some(60), None).unwrap();
    client.send(order(Side::Buy, "-0.005")).unwrap();
    client.send(order(Side::Sell, "19.99")).unwrap();
    await_report(&mut client, |it| it.copy_of.is_some() && it.trade.is_some());
    client.cancel_all(None).unwrap();
    await_report(&mut client, |it| it.kind == Kind::Done);
    drop(client);

    let (mut client, mut reports) =
        (site.rig.options("strategy").replay().connect().unwrap(), vec![]);
    while !client.is_attached() {
        reports.extend(client.poll().unwrap());
    }
    reports
}

/// The trader reads every field as the Rust client does, but for the sentence if it has none.
pub fn replay(trader: impl Program, link: Link, has_sentences: bool) {
    let mut site = Site::copied();
    let Some(mut trader) = trader(&site.directory()) else { return };
    site.direct(trader.arg("replay"), link);
    site.start();
    let reports = history(&site);
    let mut causes = reports.iter().filter_map(|it| Some(it.reason.as_ref()?.cause));
    assert!(causes.any(|cause| cause == Cause::OffTick), "{reports:#?}");
    let output = finish(site.spawn(&mut trader));
    // Later copies may have come since.
    assert!(output.lines().count() >= reports.len(), "{output}");
    for (theirs, ours) in output.lines().zip(reports.iter().map(transcript::line)) {
        assert_eq!(theirs, if has_sentences { &ours } else { ours.rsplit_once('\t').unwrap().0 });
    }
}
