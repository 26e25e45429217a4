//! The member's messages: who they are from, whether they are in sequence, and where they go.

use super::draft::is_administrative;
use super::{Checked, Defect, Draft, Gateway, Message, Venue, frame, reason, tag};
use crate::acceptor::{Context, Ending, LinkId};
use crate::control::Rule;
use crate::rejection::{Outcome, Rejection};

impl<V: Venue> Gateway<V> {
    /// Fails if the connection must end.
    pub(super) fn receive(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) -> Outcome {
        let m = frame::parse(V::VERSION.begin_string(), frame)
            .map_err(|text| Rejection::new(0, Rule::Framing, text))?;
        let settings = self.venue.settings();
        let comp_ids = [tag::SENDER_COMP_ID, tag::TARGET_COMP_ID].map(|tag| m.get(tag));
        let is_own = comp_ids == [Some(settings.sender), Some(settings.target)];
        Rule::Authentication.require(is_own, 0, "the CompIDs are not the session's")?;
        let number = m.number::<u32>(tag::MSG_SEQ_NUM).map_err(|defect| defect.rejection)?.into();
        if m.kind() == "A" {
            self.log_on(cx, link, number, &m);
            return Ok(());
        }
        let logged_on = self.stream.link() == Some(link);
        Rule::Handshake.require(logged_on, 0, "the first message is no Logon")?;
        self.timer.hear(cx.now.mono);
        self.sequence(cx, link, number, &m)
    }

    fn sequence(&mut self, cx: &mut Context, link: LinkId, number: u64, m: &Message) -> Outcome {
        let duplicate = m.is_set(tag::POSS_DUP_FLAG);
        if duplicate && !is_administrative(m.kind()) {
            let text = format!("business message {number} was resent, and not gap-filled");
            cx.violation(Rule::Retransmission, text);
        }
        if m.kind() == "4" && !m.is_set(tag::GAP_FILL_FLAG) {
            // A reset applies whatever number it bears.
            self.process(cx, link, number, m);
        } else if number == self.expected {
            self.expected += 1;
            self.process(cx, link, number, m);
        } else if number > self.expected {
            if matches!(m.kind(), "2" | "5") {
                self.process(cx, link, number, m);
            }
            self.ask_for_gap(cx, number);
        } else if !duplicate {
            return Err(Rejection::new(0, Rule::Sequence, self.too_low(number)));
        }
        Ok(())
    }

    pub(super) fn too_low(&self, number: u64) -> String {
        format!("MsgSeqNum too low, expecting {} but received {number}", self.expected)
    }

    fn process(&mut self, cx: &mut Context, link: LinkId, number: u64, m: &Message) {
        if let ("D" | "F" | "G", Ok(request)) = (m.kind(), m.number(tag::CL_ORD_ID)) {
            cx.arrival(link, request);
        }
        if let Err(defect) = self.dispatch(cx, link, m) {
            self.reject_message(cx, number, m, &defect);
        }
    }

    fn dispatch(&mut self, cx: &mut Context, link: LinkId, m: &Message) -> Checked {
        if self.is_drop_copy() && !is_administrative(m.kind()) {
            return Err(Defect::unexpected_type());
        }
        m.check_form(V::GROUPED)?;
        match m.kind() {
            "0" => {}
            "1" => {
                let id = m.text(tag::TEST_REQ_ID)?;
                self.publish(cx, Draft::new("0").with(tag::TEST_REQ_ID, id));
            }
            "2" => self.serve_resend(m)?,
            "3" => m.number::<u64>(tag::REF_SEQ_NUM).map(drop)?,
            "4" => {
                let next = m.number::<u32>(tag::NEW_SEQ_NO)?.into();
                if next < self.expected {
                    let defect = Defect::new(tag::NEW_SEQ_NO, reason::VALUE, "goes back");
                    return Err(defect.under(Rule::Sequence));
                }
                self.expected = next;
            }
            "5" => self.log_out(cx, link, "", Ending::Orderly),
            "D" | "F" | "G" => self.handle_request(cx, m)?,
            _ => V::handle_other(self, cx, m)?,
        }
        Ok(())
    }
}
