//! A witness whose questions and answers can each be late or lost.

use std::cell::RefCell;
use std::rc::Rc;

use fastrand::Rng;
use postern_api::session::MILLISECOND;
use postern_standby::witness::{Answer, Question};
use postern_standby::{Claim, Witness};

const TIMEOUT: u64 = 100 * MILLISECOND;

struct PendingQuestion {
    node: usize,
    question: Question,
    /// When it reaches the witness, which can be after its asker has given up or died.
    arrives: u64,
    answer: Rc<RefCell<Option<Answer>>>,
}

#[derive(Default)]
pub struct SimulatedWitness {
    pub claim: Claim,
    /// For each node, whether its questions are lost, and whether its answers are.
    pub blocked: [[bool; 2]; 2],
    now: u64,
    fresh: Vec<PendingQuestion>,
    in_flight: Vec<PendingQuestion>,
}

impl SimulatedWitness {
    pub fn advance(&mut self, now: u64, rng: &mut Rng) {
        self.now = now;
        for mut pending in self.fresh.drain(..).filter(|it| !self.blocked[it.node][0]) {
            let longest = if rng.u8(..50) == 0 { 2 * TIMEOUT } else { 2 * MILLISECOND };
            pending.arrives = now + rng.u64(..longest);
            self.in_flight.push(pending);
        }
        for pending in self.in_flight.extract_if(.., |it| it.arrives <= now) {
            match pending.question {
                Question::Swap { from, to } if from == self.claim => self.claim = to,
                _ => {}
            }
            pending.answer.replace((!self.blocked[pending.node][1]).then_some(Ok(self.claim)));
        }
    }

    /// Whether a swap may yet happen.
    pub fn is_contested(&self) -> bool {
        self.fresh.iter().chain(&self.in_flight).any(|it| it.question != Question::Read)
    }
}

/// One node's connection to the witness.
pub struct WitnessClient {
    witness: Rc<RefCell<SimulatedWitness>>,
    node: usize,
    deadline: u64,
    answer: Rc<RefCell<Option<Answer>>>,
}

impl WitnessClient {
    pub fn new(witness: &Rc<RefCell<SimulatedWitness>>, node: usize) -> Self {
        Self { witness: witness.clone(), node, deadline: 0, answer: Rc::default() }
    }
}

impl Witness for WitnessClient {
    fn ask(&mut self, question: Question) {
        let mut witness = self.witness.borrow_mut();
        self.answer = Rc::default();
        self.deadline = witness.now + TIMEOUT;
        let answer = self.answer.clone();
        witness.fresh.push(PendingQuestion { node: self.node, question, arrives: 0, answer });
    }

    fn poll(&mut self) -> Option<Answer> {
        let late = self.witness.borrow().now >= self.deadline;
        self.answer.take().or_else(|| late.then(|| Err("no answer".into())))
    }
}
