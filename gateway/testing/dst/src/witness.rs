//! A witness whose questions and answers can each be late or lost.

use std::cell::RefCell;
use std::rc::Rc;

use fastrand::Rng;
use postern_api::session::MILLISECOND;
use postern_standby::witness::{Answer, Question};
use postern_standby::{Claim, Witness};

const TIMEOUT: u64 = 100 * MILLISECOND;

struct Asked {
    node: usize,
    question: Question,
    /// When it reaches the witness, which can be after its asker has given up or died.
    arrives: u64,
    answer: Rc<RefCell<Option<Answer>>>,
}

#[derive(Default)]
pub struct Arbiter {
    pub claim: Claim,
    /// For each node, whether its questions are lost, and whether its answers are.
    pub blocked: [[bool; 2]; 2],
    now: u64,
    fresh: Vec<Asked>,
    asked: Vec<Asked>,
}

impl Arbiter {
    pub fn advance(&mut self, now: u64, rng: &mut Rng) {
        self.now = now;
        for mut asked in self.fresh.drain(..).filter(|asked| !self.blocked[asked.node][0]) {
            let longest = if rng.u8(..50) == 0 { 2 * TIMEOUT } else { 2 * MILLISECOND };
            asked.arrives = now + rng.u64(..longest);
            self.asked.push(asked);
        }
        for asked in self.asked.extract_if(.., |asked| asked.arrives <= now) {
            match asked.question {
                Question::Swap { from, to } if from == self.claim => self.claim = to,
                _ => {}
            }
            asked.answer.replace(Some(Ok(self.claim)).filter(|_| !self.blocked[asked.node][1]));
        }
    }

    /// Whether a swap may yet happen.
    pub fn is_contested(&self) -> bool {
        self.fresh.iter().chain(&self.asked).any(|asked| asked.question != Question::Read)
    }
}

/// One node's way to the witness.
pub struct Line {
    arbiter: Rc<RefCell<Arbiter>>,
    node: usize,
    deadline: u64,
    answer: Rc<RefCell<Option<Answer>>>,
}

impl Line {
    pub fn new(arbiter: &Rc<RefCell<Arbiter>>, node: usize) -> Self {
        Self { arbiter: arbiter.clone(), node, deadline: 0, answer: Rc::default() }
    }
}

impl Witness for Line {
    fn ask(&mut self, question: Question) {
        let mut arbiter = self.arbiter.borrow_mut();
        (self.answer, self.deadline) = (Rc::default(), arbiter.now + TIMEOUT);
        arbiter.fresh.push(Asked {
            node: self.node,
            question,
            arrives: 0,
            answer: self.answer.clone(),
        });
    }

    fn poll(&mut self) -> Option<Answer> {
        let late = self.arbiter.borrow().now >= self.deadline;
        self.answer.take().or_else(|| late.then(|| Err("no answer".into())))
    }
}
