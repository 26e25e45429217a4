//! Crashes that lose any unsafe tail, among disconnections, resets and new days.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use postern_api::Action;
use postern_api::session::MILLISECOND;

use crate::oms::Fields;
use crate::world::{World, buy, cancel, replace};

struct Run {
    world: World,
    rng: Rng,
    /// Whether the numbers are ever reset.
    resets: bool,
    names: Vec<String>,
}

impl Run {
    fn step(&mut self) {
        let (world, rng) = (&mut self.world, &mut self.rng);
        world.pass(rng.u64(..20 * MILLISECOND));
        match rng.u32(..200) {
            0..14 if world.connected && world.oms.is_up() => self.send(),
            14..24 => world.node.fill(),
            24..44 => world.upload(),
            44..64 => world.download(),
            64..88 => world.poll(),
            88..124 => _ = world.journal(),
            124..140 => world.sync(),
            140..160 => _ = world.request(),
            160..188 => _ = world.report(),
            188..196 if !world.connected => world.connect(false).unwrap(),
            196 => world.disconnect(),
            197 => world.acceptor.checkpoint(),
            198 => world.crash(rng.usize(world.node.safe..=world.node.journal.len())),
            199 if self.resets => self.reset(),
            _ => {}
        }
    }

    fn send(&mut self) {
        let (name, count) = (self.names.len().to_string(), self.names.len());
        let orig = self.rng.usize(count.saturating_sub(5)..=count).to_string();
        let message = match self.rng.u8(..4) {
            0 => cancel(&name, &orig),
            1 => replace(&name, &orig),
            // Its quantity tells it from every other order at the venue.
            _ => buy(&name).replace("38=3", &format!("38={}", count + 3)),
        };
        self.world.oms.send(&message);
        self.names.push(name);
    }

    /// A reset or a new day, with reports on their way. The OMS's own requests must have arrived,
    /// since it gives up its means of repeating them.
    fn reset(&mut self) {
        let world = &mut self.world;
        world.log_on();
        world.node.fill();
        world.work();
        world.disconnect();
        if self.rng.bool() {
            world.connect(true).unwrap();
            return world.work();
        }
        world.day += 1;
        world.poll();
        world.oms.restart();
    }

    fn check(mut self) {
        let world = &mut self.world;
        world.log_on();
        let mut firsts: BTreeMap<&str, &Fields> = BTreeMap::new();
        for message in &world.oms.received {
            let id = message.get(&17).unwrap_or_else(|| &message[&11]);
            let first = *firsts.entry(id).or_insert(message);
            let is_marked = self.resets && message.contains_key(&97);
            let is_same = [11, 14, 39, 527].iter().all(|tag| first.get(tag) == message.get(tag));
            assert!(std::ptr::eq(first, message) || is_marked && is_same, "again: {message:?}");
        }
        let (fills, answers): (Vec<&Fields>, Vec<_>) =
            firsts.values().partition(|message| message.contains_key(&527));
        let mut fills: Vec<u64> = fills.iter().map(|fill| fill[&527].parse().unwrap()).collect();
        fills.sort_unstable();
        assert!(fills.into_iter().eq(1..=world.node.fills), "a fill is lost or doubled");

        let mut answered: Vec<_> = answers.iter().map(|answer| answer[&11].clone()).collect();
        answered.sort_by_key(|name| name.parse::<usize>().unwrap());
        assert_eq!(answered, self.names, "a request has no answer, or two");
        let mut quantities = BTreeSet::new();
        for request in &world.node.sent {
            if let Action::New(terms) = request.action {
                assert!(quantities.insert(terms.qty), "an order is doubled");
            }
        }
    }
}

#[test]
fn each_order_is_sent_once_and_each_fill_is_had_once() {
    for seed in 0..200 {
        println!("seed {seed}");
        let (rng, resets) = (Rng::with_seed(seed), seed % 2 == 1);
        let mut run = Run { world: World::new(), rng, resets, names: Vec::new() };
        (0..1500).for_each(|_| run.step());
        run.check();
    }
}

#[test]
fn nothing_leaves_before_its_note_is_safe() {
    let mut world = World::new();
    world.oms.send(&buy("a"));
    world.oms.send("35=H");
    world.upload();
    world.poll();
    while world.journal() {}
    world.acceptor.release(world.node.place().position - 1);
    assert!(world.acceptor.requests().is_empty() && world.acceptor.output().is_empty());
    world.sync();
    assert!(!world.acceptor.requests().is_empty() && !world.acceptor.output().is_empty());
}

#[test]
fn a_request_is_repeated_with_its_true_age_whoever_kept_it() {
    let mut world = World::new();
    world.oms.send(&buy("noted"));
    world.work();
    world.oms.send(&buy("never-came"));
    world.pass(700 * MILLISECOND);
    world.crash(world.node.safe);
    world.connect(false).unwrap();
    world.expect(&["11=noted|150=0", "11=never-came|150=0"]);
    let ages: Vec<_> = world.node.sent.iter().map(|request| request.retry_age_ms).collect();
    assert_eq!(ages, [Some(700); 2]);
}
