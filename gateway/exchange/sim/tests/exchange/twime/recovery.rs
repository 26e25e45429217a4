//! Replays, probes, disconnections and the turn of the day.

use postern_sim::{Command, Fault, Rule, When};

use super::*;
use crate::cash::BUY;

#[test]
fn a_replay_holds_live_traffic_back_and_skips_session_rejects() {
    let mut rig = resting(1);
    rig.ask(|_| [order(1, BUY, 1, "20"), cancel(2, 9, NULL)].concat());
    assert_heard!(rig.ask(|_| [resend(0, 2), order(3, BUY, 1, "20")].concat()), [
        {"id": 3, "NextSeqNo": 0, "Count": 2, "RequestTimestamp": START},
        {"id": 17, "MsgSeqNum": 0}, {"id": 12, "MsgSeqNum": 1}, {"ClOrdID": 3, "MsgSeqNum": 2},
    ]);
}

#[test]
fn a_replay_out_of_bounds_ends_the_logon() {
    for (from, count) in [(0, 0), (0, 11), (11, 2), (NULL, 1)] {
        let mut rig = resting(12);
        let heard = rig.ask(|_| resend(from, count));
        assert_heard!(heard, [{"TerminationCode": "ReRequestOutOfBounds"}]);
        assert_eq!(rig.broken_rules(), [Rule::Retransmission]);
    }
}

#[test]
fn a_second_request_during_a_replay_ends_the_logon() {
    let heard = resting(2).ask(|_| resend(0, 1).repeat(2));
    assert_heard!(heard, [{"id": 3}, {"TerminationCode": "ReRequestInProgress"}]);
}

#[test]
fn asking_for_what_was_forgotten_is_not_the_members_fault() {
    let mut rig = resting(1);
    rig.inject(Fault::ForgetHistory);
    assert_heard!(rig.ask(|_| resend(0, 1)), [{"TerminationCode": "ReRequestOutOfBounds"}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn an_orderly_logout_cancels_on_disconnect_and_only_a_replay_tells() {
    let session = SessionConfig { cancel_on_disconnect: true, ..session(|_| {}) };
    let mut rig = Rig::start(cash::config(vec![session]));
    let round = [hello(), order(1, BUY, 1, "20"), terminate()].concat();
    assert_heard!(rig.ask(|_| round), [{"id": 7}, {"id": 17}, {"id": 4}]);
    rig.connect_to(0);
    assert_heard!(rig.ask(|_| hello()), [{"NextSeqNo": 2}]);
    let heard = rig.ask(|_| resend(1, 1));
    assert_heard!(heard, [{"id": 3}, {"ExecType": "Cancel", "OrdCancelReason": 0}]);
}

#[test]
fn a_probe_draws_a_numbered_reject_and_trips_nothing() {
    let mut rig = established(|_| {});
    rig.inject(Fault::Disconnect(When::AfterNextOrder));
    rig.inject(Fault::RejectNext { code: 149, text: String::new(), consumed: true });
    let heard = rig.ask(|_| cancel(7, 7, NULL));
    assert_heard!(heard, [{"id": 12, "ClOrdID": 7, "MsgSeqNum": 0, "OrdRejReason": 193}]);
    assert_eq!((rig.summary().arrivals, rig.broken_rules()), (0, vec![]));
    assert_heard!(rig.ask(|_| order(8, BUY, 1, "20")), []);
    rig.connect_to(0);
    assert_heard!(rig.ask(|_| [hello(), resend(1, 1)].concat()), [{}, {}, {"OrdRejReason": 149}]);
}

#[test]
fn a_reject_on_cue_that_consumes_nothing_is_unnumbered() {
    let mut rig = established(|_| {});
    rig.inject(Fault::RejectNext { code: 5, text: String::new(), consumed: false });
    assert_heard!(rig.ask(|_| order(1, BUY, 1, "20")), [{"id": 5, "ClOrdID": 1}]);
    assert_eq!((rig.state().logon.next_outbound, rig.broken_rules()), (0, vec![]));
}

#[test]
fn a_new_day_logs_out_and_frees_the_numbers_and_the_ids() {
    for command in [Command::NewDay, Command::NewWeek] {
        let mut rig = resting(1);
        let heard = rig.make(command);
        assert_heard!(heard, [{"OrdCancelReason": 22}, {"TerminationCode": "Finished"}]);
        rig.connect_to(0);
        let heard = rig.ask(|_| [hello(), order(1, BUY, 1, "20")].concat());
        assert_heard!(heard, [{"NextSeqNo": 0}, {"ExecType": "New", "MsgSeqNum": 0}]);
    }
}
