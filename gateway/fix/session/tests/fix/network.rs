//! Two sessions, joined by a network that cuts and garbles, on hosts that crash.

use std::collections::VecDeque;

use fastrand::Rng;
use postern_api::session::SECOND;
use postern_fix::{Message, Role, Session, tag};

use crate::owner::{Owner, config};

const ROLES: [Role; 2] = [Role::Initiator, Role::Acceptor];

struct World {
    rng: Rng,
    sides: [Owner; 2],
    /// The bytes on their way from each side.
    wires: [VecDeque<u8>; 2],
    /// How many application messages each side has sent.
    counts: [u32; 2],
    /// One frame in this many is garbled.
    garbling: Option<u32>,
    connections: u32,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let sides = ROLES.map(|role| Owner::new(config(role, 1 << rng.u32(..8))));
        let wires = Default::default();
        Self { rng, sides, wires, counts: [0; 2], garbling: None, connections: 0 }
    }

    fn connect(&mut self) {
        self.wires = Default::default();
        self.sides.iter_mut().for_each(Owner::connect);
        let initiator = &mut self.sides[0];
        initiator.session.log_on(5, &mut initiator.port, |_| {});
        self.connections += 1;
    }

    /// While there is no logon, the message is only stored.
    fn send(&mut self, side: usize) {
        let (owner, id) = (&mut self.sides[side], self.counts[side]);
        let queued = owner.port.sent.len();
        owner.session.send(b"B", &mut owner.port, |news| {
            news.number(tag::CL_ORD_ID, id).data(tag::RAW_DATA_LENGTH, b"\x0110=1\x018=FIX");
        });
        if !(owner.connected && owner.session.is_up()) {
            owner.port.sent.truncate(queued);
        }
        self.counts[side] += 1;
    }

    /// Carries up to `most` bytes from one side to the other.
    fn carry(&mut self, side: usize, most: usize) {
        for mut frame in self.sides[side].port.sent.drain(..) {
            if self.garbling.is_some_and(|rarity| self.rng.u32(..rarity) == 0) {
                let at = self.rng.usize(..frame.len());
                frame[at] ^= self.rng.u8(1..);
            }
            self.wires[side].extend(frame);
        }
        let wire = &mut self.wires[side];
        let bytes: Vec<u8> = wire.drain(..most.min(wire.len())).collect();
        self.sides[1 - side].receive(&bytes);
    }

    fn crash(&mut self, side: usize) {
        self.sides[side].session = Session::new(config(ROLES[side], 1 << self.rng.u32(..8)));
        self.sides[side].connected = false;
    }

    fn suffer(&mut self) {
        let (side, most) = (self.rng.usize(..2), 1 << self.rng.u32(..12));
        let (most, owner) = (self.rng.usize(..=most), &mut self.sides[side]);
        match self.rng.u32(..200) {
            0 => owner.connected = false,
            1 => self.crash(side),
            2 if owner.connected => owner.session.log_out("", &mut owner.port),
            3 => owner.session.request_resend(self.rng.u32(..50)..self.rng.u32(..200)),
            4..20 => self.sides.iter_mut().for_each(|owner| owner.wait(SECOND)),
            20..60 => self.send(side),
            60..80 if !self.is_connected() => self.connect(),
            _ => self.carry(side, most),
        }
    }

    fn is_connected(&self) -> bool {
        self.sides.iter().all(|owner| owner.connected)
    }

    /// Carries bytes until neither side has more to say.
    fn settle(&mut self) {
        for _ in 0..10_000 {
            (0..2).for_each(|side| self.carry(side, usize::MAX));
            if self.sides.iter().all(|owner| owner.port.sent.is_empty()) {
                return;
            }
        }
        panic!("the two sides never stop talking");
    }

    #[track_caller]
    fn assert_in_step(&self, seed: u64) {
        for (side, owner) in self.sides.iter().enumerate() {
            let id = |bytes: &Vec<u8>| Message::parse(bytes).unwrap().count(tag::CL_ORD_ID);
            let sent: Vec<_> = (0..self.counts[1 - side]).map(Some).collect();
            assert_eq!(owner.delivered.iter().map(id).collect::<Vec<_>>(), sent, "seed {seed}");
            assert_eq!(owner.port.next_in, self.sides[1 - side].port.next_out, "seed {seed}");
            let session = &owner.session;
            assert!(session.is_up() && session.is_in_step(owner.port.next_in), "seed {seed}");
            let alarming = ["TooLow", "Hidden", "Refused"];
            let alarm =
                owner.steps.iter().find(|step| alarming.iter().any(|word| step.contains(word)));
            assert_eq!(alarm, None, "seed {seed}");
        }
    }
}

#[test]
fn gaps_on_both_sides_at_logon_resolve_without_a_disconnect() {
    for seed in 0..50 {
        let mut world = World::new(seed);
        (0..40).for_each(|turn| world.send(turn % 2));
        world.connect();
        // No time passes, so no timer helps.
        world.settle();
        world.assert_in_step(seed);
        assert!(world.is_connected());
    }
}

/// `POSTERN_FIX_SEEDS` says how many seeds to try.
#[test]
fn every_message_is_delivered_once_and_in_order_whatever_the_network_does() {
    let seeds = std::env::var("POSTERN_FIX_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    let mut connections = 0;
    for seed in 0..seeds {
        let mut world = World::new(seed);
        world.garbling = [None, Some(8), Some(50)][world.rng.usize(..3)];
        (0..1500).for_each(|_| world.suffer());
        world.garbling = None;
        for _ in 0..60 {
            if !world.is_connected() {
                world.connect();
            }
            world.sides.iter_mut().for_each(|owner| owner.wait(SECOND));
            world.settle();
        }
        world.assert_in_step(seed);
        connections += u64::from(world.connections);
    }
    assert!(connections > 10 * seeds, "the network is too kind");
}
