//! A strategy that keeps trading, on a thread of its own, while a test breaks things.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Result, ensure};
use postern_api::{Side, Terms};
use postern_client::Client;
use postern_rig::{Rig, Tally, until};

/// For a `[pair]`: long enough that a busy machine is seldom taken for a dead one.
pub const TIMING: &str = "lease_ms = 100\nsuspicion_ms = 1000";

const ROUNDS_MAX: u32 = 50_000;
const UNANSWERED_MAX: usize = 64;
/// This many acceptances cannot all be of orders that were already under way.
const NEW_ACCEPTANCES: u64 = 2 * UNANSWERED_MAX as u64;

/// A day order for `DEMO`. It fills at once if it reaches past 20.00, and otherwise rests.
pub fn order(side: Side, price: &str) -> Terms {
    Terms::limit("DEMO".parse().unwrap(), side, 30, price.parse().unwrap())
}

/// Whether `node` takes over from its dead peer. It may not, if a false suspicion had just made
/// that one go on alone.
#[track_caller]
pub fn takes_over(rig: &mut Rig, node: usize) -> bool {
    let decided = rig.wait_status(node, "it to lead or to stand back", |status| {
        let stalled = status["replication"]["stalled"].as_str().unwrap_or_default();
        status["role"] == "primary" || stalled.contains("has not caught up")
    });
    decided.unwrap()["role"] == "primary"
}

#[derive(Default)]
struct Shared {
    accepted: AtomicU64,
    stop: AtomicBool,
}

pub struct Load {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<Result<(Client, Tally)>>>,
}

impl Load {
    /// Returns once orders are flowing.
    pub fn start(client: Client) -> Self {
        let shared = Arc::<Shared>::default();
        let theirs = shared.clone();
        let mut load =
            Self { shared, thread: Some(std::thread::spawn(move || trade(client, &theirs))) };
        load.wait_for_flow();
        load
    }

    /// Waits until the exchange has accepted orders that were sent after this call.
    #[track_caller]
    pub fn wait_for_flow(&mut self) {
        let goal = self.shared.accepted.load(Relaxed) + NEW_ACCEPTANCES;
        let flowed = until("orders to be accepted", || {
            if let Some(ended) = self.thread.take_if(|thread| thread.is_finished()) {
                ended.join().unwrap()?;
            }
            Ok((self.shared.accepted.load(Relaxed) >= goal).then_some(()))
        });
        flowed.unwrap();
    }

    /// Sees it flow once more, stops it, and checks every promise.
    #[track_caller]
    pub fn settle(mut self, rig: &mut Rig) {
        self.wait_for_flow();
        self.shared.stop.store(true, Relaxed);
        let (mut client, mut tally) = self.thread.take().unwrap().join().unwrap().unwrap();
        rig.settle(&mut client, &mut tally).unwrap();
        assert!(tally.fills > 0 && !tally.has_forgotten());
        assert!(tally.copies.is_empty(), "it subscribes to no drop copy");
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.shared.stop.store(true, Relaxed);
    }
}

/// Each round buys, sells, rests an order and changes the one that rested before.
fn trade(mut client: Client, shared: &Shared) -> Result<(Client, Tally)> {
    let (mut tally, mut resting, mut rounds) = (Tally::default(), None, 0);
    while !shared.stop.load(Relaxed) {
        if client.unanswered() + 4 <= UNANSWERED_MAX {
            rounds += 1;
            ensure!(rounds <= ROUNDS_MAX, "the load has run out");
            client.send(order(Side::Buy, "20.01"))?;
            client.send(order(Side::Sell, "19.99"))?;
            match resting.replace(client.send(order(Side::Buy, "19.95"))?) {
                Some(id) if rounds % 2 == 0 => _ = client.cancel(id)?,
                Some(id) => _ = client.replace(id, Some(40), None)?,
                None => {}
            }
        }
        tally.read(&mut client, Duration::from_millis(2))?;
        shared.accepted.store(tally.accepted, Relaxed);
    }
    Ok((client, tally))
}
