//! What every business message goes through: its number, its rate and its party details.

use super::codes::{business as code, terminate};
use super::inflow::Verdict;
use super::report::Report;
use super::request::{Body, Header, Kind, Request};
use super::wire::PartyDetailRole;
use super::{Gateway, Offence, Outcome, over_rate};
use crate::acceptor::{Desk, LinkId};
use crate::control::Rule;
use crate::market::account;
use crate::throttle::Rate;

impl Gateway {
    pub(super) fn handle_request(
        &mut self,
        desk: &mut Desk,
        link: LinkId,
        request: Request,
    ) -> Outcome {
        let Request { header, body } = request;
        match self.inflow.message(header.seq) {
            Verdict::Accept => {}
            Verdict::Invalid => {
                return Err(self.misnumbered(terminate::SEQ_NUM, "SeqNum", header.seq));
            }
            gap => {
                self.tell_of_gap(desk, link, gap);
                return Ok(());
            }
        }
        let meter = match header.kind {
            Kind::Cancel | Kind::MassCancel => &mut self.cancel_meter,
            _ => &mut self.order_meter,
        };
        let rate = match meter.count(desk.now.mono) {
            Rate::Within => Ok(()),
            Rate::Reject => Err(over_rate(code::RATE)),
            Rate::Terminate => return Err(over_rate(terminate::RATE)),
        };
        if matches!(header.kind, Kind::New | Kind::Replace | Kind::Cancel) {
            desk.arrival(link, header.id);
        }
        let injected = self.faults.reject_next.take_if(|_| header.kind != Kind::Definition);
        let consumed = injected.as_ref().is_none_or(|&(_, consumed)| consumed);
        if consumed {
            self.inflow.consume();
        }
        let party_details = self.check_party_details(desk, &header);
        let admitted = injected.map_or(rate, |(why, _)| Err(why)).and(party_details).and(body);
        if let Err(why) = admitted.and_then(|body| self.carry_out(desk, header, body)) {
            self.reject(desk, header, why, consumed);
        }
        Ok(())
    }

    fn carry_out(&mut self, desk: &mut Desk, header: Header, body: Body) -> Outcome {
        match body {
            Body::New(target, terms) => self.enter(desk, header, target, terms),
            Body::Cancel(target) => self.cancel(desk, header, target),
            Body::Replace { target, terms, counts_fills } => {
                self.replace(desk, header, target, terms, counts_fills);
            }
            Body::MassCancel(scope, selection) => self.mass_cancel(desk, header, scope, selection),
            Body::Status(order) => self.status(desk, header, order),
            Body::MassStatus(selection) => self.begin_mass_status(desk, header, selection)?,
            Body::Definition(parties) => {
                let named =
                    parties.iter().find(|party| party.1 == PartyDetailRole::CUSTOMER_ACCOUNT);
                self.defined_account = named.map(|party| account(&party.0)).unwrap_or_default();
                self.definition = Some(header);
                self.publish(desk, Report::DefinitionAccepted(parties));
            }
        }
        Ok(())
    }

    /// A request names registered details, or id 0 and the definition just before it.
    fn check_party_details(&mut self, desk: &mut Desk, header: &Header) -> Outcome {
        let (id, defines) = (header.echo.party_details, header.kind == Kind::Definition);
        if id == 0 && !defines {
            let text = "PartyDetailsListReqID is 0, and no accepted definition comes just before";
            return match self.definition.take() {
                Some(_) => Ok(()),
                None => Err(Offence::new(code::NO_DEFINITION, Rule::PartyDetails, text)),
            };
        }
        self.abandon_definition(desk);
        if defines || self.settings.party_details_ids.contains(&id) {
            return Ok(());
        }
        let text = format!("PartyDetailsListReqID {id} is not registered");
        Err(Offence::new(code::UNKNOWN_ID, Rule::PartyDetails, text))
    }

    /// Fails a definition that is followed by anything but its request.
    pub(super) fn abandon_definition(&mut self, desk: &mut Desk) {
        if let Some(header) = self.definition.take() {
            let text = "a definition on demand must come just before its request";
            let why = Offence::new(code::UNUSED_DEFINITION, Rule::PartyDetails, text);
            self.reject(desk, header, why, true);
        }
    }

    fn reject(&mut self, desk: &mut Desk, header: Header, why: Offence, consumed: bool) {
        why.record(desk);
        let Offence { code, text, .. } = why;
        self.publish(desk, Report::BusinessReject { header, code, text, consumed });
    }
}
