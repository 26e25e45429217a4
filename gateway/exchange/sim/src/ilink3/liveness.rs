//! A connection's life after its handshake: Sequence, NotApplied, timers and Terminate.

use super::codes::terminate;
use super::inbound::Verdict;
use super::{Gateway, Outcome, Rejection, SECOND, wire};
use crate::acceptor::{Context, Ending, LinkId};
use crate::control::Rule;

/// How long each step of the handshake may take.
const HANDSHAKE_TIME: u64 = 60 * SECOND;
/// How long the exchange waits for its Terminate to be answered.
const TERMINATE_TIME: u64 = SECOND;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Stage {
    #[default]
    Connected,
    Negotiated,
    Established {
        keep_alive: u64,
    },
    Terminating,
}

#[derive(Default)]
pub(super) struct Peer {
    pub stage: Stage,
    pub last_sent: u64,
    entered: u64,
    last_heard: u64,
    /// Whether it has been told of its silence.
    warned: bool,
    /// Whether it was a standby, and has sent no sequence number since its promotion.
    pub newly_promoted: bool,
}

enum TimerAction {
    Heartbeat,
    Warn,
    Terminate(Rejection),
    Close,
}

impl Peer {
    pub fn heard(&mut self, now: u64) {
        self.last_heard = now;
        self.warned = false;
    }

    fn is_established(&self) -> bool {
        matches!(self.stage, Stage::Established { .. })
    }

    fn poll_timer(&mut self, now: u64) -> Option<TimerAction> {
        let since = |then: u64| now.saturating_sub(then);
        let disconnect =
            |code, text| TimerAction::Terminate(Rejection::new(code, Rule::KeepAlive, text));
        Some(match self.stage {
            Stage::Connected if since(self.entered) >= HANDSHAKE_TIME => {
                disconnect(terminate::NOT_NEGOTIATED, "no logon came within 60 s")
            }
            Stage::Negotiated if since(self.entered) >= HANDSHAKE_TIME => {
                disconnect(terminate::ESTABLISH_LATE, "no Establish came within 60 s")
            }
            Stage::Established { keep_alive } if since(self.last_heard) >= 2 * keep_alive => {
                disconnect(terminate::KEEP_ALIVE, "silent for two keep-alive intervals")
            }
            Stage::Established { keep_alive }
                if since(self.last_heard) >= keep_alive && !self.warned =>
            {
                self.warned = true;
                TimerAction::Warn
            }
            // A little early, so that it arrives within the interval.
            Stage::Established { keep_alive } if since(self.last_sent) >= keep_alive / 10 * 9 => {
                TimerAction::Heartbeat
            }
            Stage::Terminating if since(self.entered) >= TERMINATE_TIME => {
                self.entered = now;
                TimerAction::Close
            }
            _ => return None,
        })
    }
}

impl Gateway {
    pub fn enter_stage(&mut self, cx: &Context, link: LinkId, stage: Stage) {
        let now = cx.now.mono;
        let peer = Peer { stage, last_sent: now, entered: now, last_heard: now, ..Peer::default() };
        self.peers.insert(link, peer);
    }

    /// The connection that is established, but not at the primary.
    pub fn standby(&self) -> Option<LinkId> {
        let mut established = self.peers.iter().filter(|(_, peer)| peer.is_established());
        established.find_map(|(&link, _)| (Some(link) != self.active).then_some(link))
    }

    pub fn poll_timers(&mut self, cx: &mut Context) -> usize {
        let (now, mut work) = (cx.now.mono, 0);
        while let Some((link, action)) =
            self.peers.iter_mut().find_map(|(&link, peer)| Some((link, peer.poll_timer(now)?)))
        {
            match action {
                TimerAction::Heartbeat => self.send_sequence(cx, link, false),
                TimerAction::Warn => self.send_sequence(cx, link, true),
                TimerAction::Terminate(rejection) => self.terminate(cx, link, &rejection),
                TimerAction::Close => cx.close(link),
            }
            work += 1;
        }
        work
    }

    pub fn sequence(&mut self, cx: &mut Context, link: LinkId, m: &wire::Sequence506) -> Outcome {
        let next = m.next_seq_no();
        // A standby's Sequence may have been on its way while the promotion was announced.
        let crossed = self.peers[&link].newly_promoted && next == 0;
        let on_standby = crossed || self.standby() == Some(link);
        if !on_standby {
            self.require_active(link)?;
        }
        self.require_uuid(m.uuid())?;
        self.peers.entry(link).and_modify(|peer| peer.newly_promoted = crossed);
        let is_wrong = |claimed| !crossed && claimed != role(cx, link);
        if m.fault_tolerance_indicator().is_some_and(is_wrong) {
            cx.violation(Rule::Field, "FaultToleranceIndicator is not this endpoint's role");
        }
        let verdict = match next {
            0 if on_standby => Verdict::Accept,
            _ if on_standby => Verdict::Invalid,
            _ => self.inbound.sequence(next),
        };
        if verdict == Verdict::Invalid {
            return Err(self.misnumbered(terminate::NEXT_SEQ_NO, "NextSeqNo", next));
        }
        self.report_gap(cx, link, verdict);
        if m.keep_alive_interval_lapsed() == wire::KeepAliveLapsed::LAPSED {
            self.send_sequence(cx, link, false);
        }
        Ok(())
    }

    pub fn misnumbered(&self, code: u16, field: &str, number: u32) -> Rejection {
        let text = format!("{field} is {number}, and {} is expected", self.inbound.expected());
        Rejection::new(code, Rule::Sequence, text)
    }

    pub fn report_gap(&mut self, cx: &mut Context, link: LinkId, verdict: Verdict) {
        let Verdict::NotApplied { from, count } = verdict else { return };
        let uuid = self.uuid();
        self.definition = None;
        self.send(cx, link, |body: &mut [u8]| {
            let m = wire::NotApplied513Encoder::new(body)?;
            Ok(m.uuid(uuid).from_seq_no(from).msg_count(count).finish())
        });
    }

    /// The NextSeqNo that the exchange announces on a connection.
    pub fn next_seq_no(&self, link: LinkId) -> u32 {
        if self.active == Some(link) { self.history.current.last() + 1 } else { 0 }
    }

    pub fn send_sequence(&mut self, cx: &mut Context, link: LinkId, lapsed: bool) {
        let (uuid, next, role) = (self.uuid(), self.next_seq_no(link), role(cx, link));
        self.send(cx, link, |body: &mut [u8]| {
            Ok(wire::Sequence506Encoder::new(body)?
                .uuid(uuid)
                .next_seq_no(next)
                .fault_tolerance_indicator(role)
                .keep_alive_interval_lapsed(wire::KeepAliveLapsed(lapsed.into()))
                .finish())
        });
    }

    pub fn answer_terminate(
        &mut self,
        cx: &mut Context,
        link: LinkId,
        m: &wire::Terminate507,
    ) -> Outcome {
        if self.peers[&link].is_established() {
            self.require_uuid(m.uuid())?;
        }
        let answer = match m.error_codes() {
            terminate::FINISHED => Rejection::blameless(terminate::FINISHED, ""),
            _ => Rejection::blameless(terminate::OTHER, "the member terminated with an error"),
        };
        self.terminate(cx, link, &answer);
        cx.close(link);
        Ok(())
    }

    /// Sends Terminate, and from then on heeds nothing but the member's own.
    pub fn terminate(&mut self, cx: &mut Context, link: LinkId, rejection: &Rejection) {
        if self.peers[&link].stage == Stage::Terminating {
            return;
        }
        rejection.record(cx);
        let (uuid, now) = (self.uuid(), cx.now.wall);
        self.send(cx, link, |body: &mut [u8]| {
            Ok(wire::Terminate507Encoder::new(body)?
                .reason(rejection.text.as_bytes())
                .uuid(uuid)
                .request_timestamp(now)
                .error_codes(rejection.code)
                .finish())
        });
        self.enter_stage(cx, link, Stage::Terminating);
        let orderly = rejection.code == terminate::FINISHED;
        self.log_off(cx, link, if orderly { Ending::Orderly } else { Ending::Broken });
    }

    /// Ends the logon, if this connection holds it.
    pub fn log_off(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        if self.active.take_if(|active| *active == link).is_none() {
            return;
        }
        self.replay = None;
        self.definition = None;
        while self.poll_mass_status(cx) > 0 {}
        cx.logged_off(ending);
        if let Some(standby) = self.standby().filter(|_| ending != Ending::FailedOver) {
            let rejection =
                Rejection::blameless(terminate::PRIMARY_ENDED, "the primary connection ended");
            self.terminate(cx, standby, &rejection);
        }
    }
}

pub(super) fn role(cx: &Context, link: LinkId) -> wire::FTI {
    if cx.is_primary(link) { wire::FTI::PRIMARY } else { wire::FTI::BACKUP }
}
