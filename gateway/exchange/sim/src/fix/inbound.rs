//! The member's messages: who they are from, whether they are in sequence, and where they go.

use super::draft::is_administrative;
use super::{Checked, Defect, Draft, Gateway, Message, Venue, frame, reason, tag};
use crate::acceptor::{Desk, Ending, LinkId};
use crate::control::Rule;
use crate::offence::{Offence, Outcome};

impl<V: Venue> Gateway<V> {
    /// Fails if the connection must end.
    pub(super) fn receive(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) -> Outcome {
        let m = frame::parse(V::VERSION.begin_string(), frame)
            .map_err(|text| Offence::new(0, Rule::Framing, text))?;
        let setup = self.venue.setup();
        if [tag::SENDER_COMP_ID, tag::TARGET_COMP_ID].map(|tag| m.get(tag))
            != [Some(setup.sender), Some(setup.target)]
        {
            return Err(Offence::new(0, Rule::Authentication, "the CompIDs are not the session's"));
        }
        let number = m.number::<u32>(tag::MSG_SEQ_NUM).map_err(|defect| defect.offence)?.into();
        if m.kind() == "A" {
            self.log_on(desk, link, number, &m);
            return Ok(());
        } else if self.stream.link() != Some(link) {
            return Err(Offence::new(0, Rule::Handshake, "the first message is no Logon"));
        }
        self.pulse.hear(desk.now.mono);
        self.sequence(desk, link, number, &m)
    }

    fn sequence(&mut self, desk: &mut Desk, link: LinkId, number: u64, m: &Message) -> Outcome {
        let duplicate = m.is_set(tag::POSS_DUP_FLAG);
        if duplicate && !is_administrative(m.kind()) {
            let text = format!("business message {number} was resent, and not gap-filled");
            desk.violation(Rule::Retransmission, text);
        }
        if m.kind() == "4" && !m.is_set(tag::GAP_FILL_FLAG) {
            // A reset applies whatever number it bears.
            self.obey(desk, link, number, m);
        } else if number == self.expected {
            self.expected += 1;
            self.obey(desk, link, number, m);
        } else if number > self.expected {
            if matches!(m.kind(), "2" | "5") {
                self.obey(desk, link, number, m);
            }
            self.ask_for_gap(desk, number);
        } else if !duplicate {
            return Err(Offence::new(0, Rule::Sequence, self.too_low(number)));
        }
        Ok(())
    }

    pub(super) fn too_low(&self, number: u64) -> String {
        format!("MsgSeqNum too low, expecting {} but received {number}", self.expected)
    }

    fn obey(&mut self, desk: &mut Desk, link: LinkId, number: u64, m: &Message) {
        if let ("D" | "F" | "G", Ok(request)) = (m.kind(), m.number(tag::CL_ORD_ID)) {
            desk.arrival(link, request);
        }
        if let Err(defect) = self.dispatch(desk, link, m) {
            self.reject_message(desk, number, m, &defect);
        }
    }

    fn dispatch(&mut self, desk: &mut Desk, link: LinkId, m: &Message) -> Checked {
        if self.is_drop_copy() && !is_administrative(m.kind()) {
            return Err(Defect::unexpected_type());
        }
        m.check_form(V::GROUPED)?;
        match m.kind() {
            "0" => {}
            "1" => {
                let id = m.text(tag::TEST_REQ_ID)?;
                self.publish(desk, Draft::new("0").with(tag::TEST_REQ_ID, id));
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
            "5" => self.log_out(desk, link, "", Ending::Orderly),
            "D" | "F" | "G" => self.handle_request(desk, m)?,
            _ => V::handle_other(self, desk, m)?,
        }
        Ok(())
    }
}
