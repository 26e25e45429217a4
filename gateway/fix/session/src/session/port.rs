//! A session's interface to its owner: its configuration, the [`Port`], and the steps it reports.

use std::ops::Range;

use postern_api::session::Now;

use crate::{Garbled, Message, Version};

/// Which side logs on first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// This one.
    Initiator,
    /// The peer, who also chooses the heartbeat interval.
    Acceptor,
}

/// One session's constants.
#[derive(Debug, Clone)]
pub struct Config {
    /// Its BeginString.
    pub version: Version,
    /// Which side it is.
    pub role: Role,
    /// Our CompID.
    pub sender: String,
    /// The peer's.
    pub target: String,
    /// The most messages that one ResendRequest asks for.
    pub chunk: u32,
    /// How long an answer to a Logon, a Logout or a ResendRequest may take, in nanoseconds.
    pub timeout: u64,
    /// How far a SendingTime may be from our clock, in nanoseconds, if that is checked.
    pub tolerance: Option<u64>,
}

/// What kind of message is being sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sending {
    /// One of the session layer's, under a new number.
    Administrative,
    /// One of the owner's, under a new number.
    Application,
    /// A gap fill or a stored message, under an old number.
    Repeat,
}

/// What a session borrows from its owner, who makes it survive a crash.
pub trait Port {
    /// The time.
    fn now(&self) -> Now;
    /// The number of our next message.
    fn next_out(&mut self) -> &mut u32;
    /// The number of the peer's next message.
    fn next_in(&mut self) -> &mut u32;
    /// Queues a message for the peer.
    fn send(&mut self, message: &[u8], kind: Sending);
    /// The first application message among `numbers` that is worth sending again, as it was first
    /// sent. All before it are gap-filled. By default none is.
    ///
    /// Whenever the numbers start again, as at [`Step::LoggedOn`] with `true`, the owner must forget
    /// what it has stored.
    fn stored(&mut self, _numbers: Range<u32>) -> Option<&[u8]> {
        None
    }
}

/// Why a message draws a Reject: a SessionRejectReason, the tag at fault, and words.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Refusal(pub u32, pub Option<u32>, pub &'static str);

impl Refusal {
    /// A required tag is absent.
    pub fn missing(tag: u32) -> Self {
        Self(1, Some(tag), "Required tag missing")
    }

    /// A value is out of range.
    pub fn range(tag: u32) -> Self {
        Self(5, Some(tag), "Value is incorrect for this tag")
    }

    /// A value is not of its field's type.
    pub fn format(tag: u32) -> Self {
        Self(6, Some(tag), "Incorrect data format for value")
    }
}

/// Why a connection must now be closed.
#[derive(Debug, Clone, Copy)]
pub enum Ending<'a> {
    /// The peer answered our Logout.
    LoggedOut,
    /// The peer sent this Logout unasked, or in place of a Logon.
    PeerLogout(Message<'a>),
    /// The peer's number went backwards, to this.
    TooLow(u32),
    /// The peer broke this rule, or fell silent.
    Broken(&'static str),
}

/// The outcome of a frame or a timer. Any message that it called for has been sent.
#[derive(Debug, Clone)]
pub enum Step<'a> {
    /// Nothing that concerns the owner.
    Nothing,
    /// The frame was no message, and is ignored.
    Garbled(Garbled),
    /// Both sides have logged on. With `true`, the peer has had the numbers reset.
    LoggedOn(bool),
    /// The next application message, or a Reject of one of ours. Each comes once, and in order.
    Application(Message<'a>),
    /// A Heartbeat in its turn, which may answer a TestRequest.
    Heartbeat(Message<'a>),
    /// The next message was faulty. It has drawn a Reject, and its number is used up.
    Refused(Refusal),
    /// The peer lacks our messages with these numbers. The next polls send or gap-fill them.
    Wanted(Range<u32>),
    /// We have asked for the peer's messages with these numbers.
    Fetching(Range<u32>),
    /// These numbers, which had come before, have come again as [`request_resend`](super::Session::request_resend)
    /// asked.
    Resent(Range<u32>),
    /// The peer has cut a resend short at this number, and says that messages may be missing. With
    /// `true` they are asked for again. With `false` that brought nothing, and they are skipped.
    Hidden(u32, bool),
    /// Close the connection.
    Ended(Ending<'a>),
}
