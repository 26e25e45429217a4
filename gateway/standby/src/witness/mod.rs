//! The third party that decides which node leads.

pub mod etcd;
pub mod file;

use std::fmt;
use std::str::FromStr;

use crossbeam::channel::{Receiver, Sender, bounded};
use postern_api::session::MILLISECOND;

/// An epoch, and the identity of the node that leads in it. An empty witness holds the default.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Claim {
    /// The epoch.
    pub epoch: u32,
    /// Its holder.
    pub holder: u64,
}

/// An epoch that this node has won, and may lead in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WonEpoch {
    pub claim: Claim,
    /// Whether the witness holds it. False if an operator forced it while the witness was down.
    pub recorded: bool,
}

/// How often the witness is read when no decision is waiting for it.
pub(crate) const POLL_INTERVAL: u64 = 500 * MILLISECOND;
/// The stored form begins with its version.
const FORM: &str = "postern-claim-1";

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{FORM} {:010} {:016x}", self.epoch, self.holder)
    }
}

impl FromStr for Claim {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = match text.split_whitespace().collect::<Vec<_>>()[..] {
            [] => Some(Self::default()),
            [FORM, epoch, holder] => {
                let parts = epoch.parse().ok().zip(u64::from_str_radix(holder, 16).ok());
                parts.map(|(epoch, holder)| Self { epoch, holder })
            }
            _ => None,
        };
        parsed.ok_or_else(|| "it holds something other than a claim of this release's".into())
    }
}

/// A request to a witness. It answers both kinds with the claim that it then holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// Return the claim.
    Read,
    /// If the claim is `from`, durably replace it with `to`.
    Swap {
        /// The claim expected.
        from: Claim,
        /// The claim wanted.
        to: Claim,
    },
}

/// The witness's claim, or why it did not answer. A swap that failed so may still have happened.
pub type Answer = Result<Claim, String>;

/// A witness's storage. Each call blocks, for a bounded time.
pub trait Store: Send + 'static {
    /// Answers atomically.
    fn answer(&mut self, question: Question) -> Answer;
    /// Keeps, beside the claim, the [kills](crate::Kills) of a leader that has no standby.
    fn write_kills(&mut self, stored: &str) -> Result<(), String>;
    /// What `write_kills` last stored, if anything. A node that is forced to lead reads it first.
    fn read_kills(&mut self) -> Result<Vec<u8>, String>;
}

/// A non-blocking witness. It is asked one question at a time.
pub trait Witness {
    /// Sends a question.
    fn ask(&mut self, question: Question);
    /// The answer, once it has come.
    fn poll(&mut self) -> Option<Answer>;
}

/// A [`Store`] on a thread of its own, which ends when this is dropped.
pub struct Threaded(Sender<Question>, Receiver<Answer>);

impl Threaded {
    /// Starts the thread.
    pub fn spawn(mut store: Box<dyn Store>) -> std::io::Result<Self> {
        let ((ask, questions), (answer, answers)) = (bounded(1), bounded(1));
        std::thread::Builder::new().name("witness".into()).spawn(move || {
            questions.iter().try_for_each(|question| answer.send(store.answer(question)))
        })?;
        Ok(Self(ask, answers))
    }
}

impl Witness for Threaded {
    fn ask(&mut self, question: Question) {
        self.0.send(question).expect("the witness's thread outlives its handle");
    }

    fn poll(&mut self) -> Option<Answer> {
        self.1.try_recv().ok()
    }
}

/// A witness, with the question in flight and the outcome of earlier ones.
pub(crate) struct WitnessClient<W> {
    witness: W,
    asked: Option<Question>,
    pub asked_at: u64,
    /// The highest epoch that it has held, or may have.
    pub highest: u32,
    pub trouble: Option<String>,
}

impl<W: Witness> WitnessClient<W> {
    pub fn new(witness: W) -> Self {
        Self { witness, asked: None, asked_at: 0, highest: 0, trouble: None }
    }

    pub fn is_busy(&self) -> bool {
        self.asked.is_some()
    }

    pub fn is_swapping(&self) -> bool {
        matches!(self.asked, Some(Question::Swap { .. }))
    }

    pub fn ask(&mut self, question: Question, now: u64) {
        assert!(self.asked.replace(question).is_none(), "one question at a time");
        self.asked_at = now;
        self.witness.ask(question);
    }

    pub fn poll(&mut self) -> Option<(Question, Answer)> {
        let (question, answer) = (self.asked?, self.witness.poll()?);
        self.highest = self.highest.max(answer.as_ref().map_or(0, |claim| claim.epoch));
        self.asked = None;
        self.trouble = answer.clone().err();
        Some((question, answer))
    }
}
