//! `kill -9` and power loss, at seeded moments, under a client that stays up and keeps trading.

use std::time::{Duration, Instant};

use crate::support::*;

#[derive(Debug)]
struct CrashRun {
    protocol: Protocol,
    settings: &'static str,
    durability: &'static str,
    cancel_on_disconnect: bool,
    power_loss: bool,
    crashes: u32,
}

const KILLS: CrashRun = CrashRun {
    protocol: Protocol::Ilink3,
    settings: "",
    durability: "process",
    cancel_on_disconnect: false,
    power_loss: false,
    crashes: 25,
};
const POWER_CUTS: CrashRun = CrashRun { power_loss: true, ..KILLS };

impl CrashRun {
    /// Returns how many records were erased. `POSTERN_SEED` chooses other moments.
    fn survive(self) -> usize {
        println!("{self:?}");
        let seed = std::env::var("POSTERN_SEED").map_or(1, |seed| seed.parse().unwrap());
        let top = format!(
            "durability = {:?}\nmax_orders = 50000\n\
             [journal]\nsegment_mb = 1\nreserve_segments = 1\nsnapshot_every = 5000",
            self.durability
        );
        let mut setup = setup_for(self.protocol, &top);
        if self.cancel_on_disconnect {
            setup.venue.sim_session_toml = "cancel_on_disconnect = true".into();
        }
        setup.venue.protocol_toml += self.settings;
        let mut rig = NodeRig::start_with(setup);
        let mut strategy = Strategy::new(rig.client("strategy").unwrap(), seed);
        let (mut random, mut erased) = (fastrand::Rng::with_seed(seed), 0);
        for crash in 0..self.crashes {
            // Most come amid trading. The rest come while the node starts or recovers.
            if crash % 4 != 3 {
                strategy.trade(random.u64(40..120));
            }
            let span = random.u64(..if crash % 4 == 3 { 50_000 } else { 500 });
            let moment = Instant::now() + Duration::from_micros(span);
            while Instant::now() < moment {
                strategy.step();
            }
            rig.nodes[0].take().unwrap().ensure_running().unwrap();
            if self.power_loss {
                let _ = std::fs::remove_file(rig.ring(0).unwrap());
                erased += Segment::last(&rig).lose_unsynced();
            }
            // The market does not wait, though there may be nothing left in it to fill.
            rig.exchange(Command::FillMany { count: random.u64(1..20) }).unwrap();
            rig.start_node(0).unwrap();
        }
        strategy.trade_and_settle(100, &mut rig);
        assert!(!strategy.tally.has_forgotten());
        rig.stop();
        rig.run("journal verify").text();
        let starts = rig.facts("--kind started");
        let rebuilt = starts[1..].iter().filter(|start| start["detail"]["tail_lost"] == true);
        assert!(!self.power_loss || rebuilt.count() == starts.len() - 1, "{starts:?}");
        erased
    }
}

#[test]
fn a_hundred_kills_double_no_order_and_lose_no_report() {
    CrashRun { crashes: 100, ..KILLS }.survive();
}

#[test]
fn kills_break_no_promise_with_disk_durability_or_cancel_on_disconnect() {
    for (durability, cancel_on_disconnect) in [("process", true), ("disk", false), ("disk", true)] {
        CrashRun { durability, cancel_on_disconnect, ..KILLS }.survive();
    }
}

#[test]
fn a_tail_that_power_loss_took_is_rebuilt_from_the_exchange() {
    for cancel_on_disconnect in [false, true] {
        let erased = CrashRun { cancel_on_disconnect, ..POWER_CUTS }.survive();
        assert_ne!(erased, 0, "there never was a tail to lose");
    }
}

#[test]
fn power_loss_breaks_no_promise_with_disk_durability() {
    CrashRun { durability: "disk", ..POWER_CUTS }.survive();
}

#[test]
fn kills_and_power_loss_break_no_promise_on_twime() {
    CrashRun { protocol: Protocol::Twime, ..KILLS }.survive();
    let erased = CrashRun { protocol: Protocol::Twime, ..POWER_CUTS }.survive();
    assert_ne!(erased, 0, "there never was a tail to lose");
}

#[test]
fn kills_and_power_loss_break_no_promise_on_ccg_binary() {
    let protocol = Protocol::CcgBinary;
    CrashRun { protocol, ..KILLS }.survive();
    CrashRun { protocol, settings: "unsent = 'resend'", ..POWER_CUTS }.survive();
}

#[test]
fn kills_and_power_loss_break_no_promise_on_either_fix_venue() {
    survive_on_fix(Protocol::B3Fix, "cancel_on = 'disconnect'");
    survive_on_fix(Protocol::CcgConnect, "cancel_on_disconnect = true");
}

fn survive_on_fix(protocol: Protocol, cancelling: &'static str) {
    let runs = [("", false), ("", true), (cancelling, true)];
    let erased = runs.map(|(settings, power_loss)| {
        CrashRun { protocol, settings, power_loss, crashes: 12, ..KILLS }.survive()
    });
    assert_ne!(erased, [0; 3], "there never was a tail to lose");
}
