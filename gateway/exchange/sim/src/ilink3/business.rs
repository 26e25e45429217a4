//! What every business message goes through: its number, its rate and its party details.

use super::codes::{business as code, terminate};
use super::inflow::Verdict;
use super::parties::{Definition, PartyDetails};
use super::report::Report;
use super::request::{Body, Checked, Header, Kind, Request, Target, Terms, flawed};
use super::{Gateway, GatewayKind, Offence, Outcome, over_rate};
use crate::acceptor::{Desk, LinkId};
use crate::control::Rule;
use crate::market::Style;
use crate::throttle::Rate;

impl Gateway {
    pub(super) fn handle_request(
        &mut self,
        desk: &mut Desk,
        link: LinkId,
        request: Request,
    ) -> Outcome {
        let Request { header, body } = request;
        self.peers.entry(link).and_modify(|peer| peer.newly_promoted = false);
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
        let at_service = self.settings.gateway == GatewayKind::Service;
        let on_demand = header.kind == Kind::Definition && !at_service;
        let injected = self.faults.reject_next.take_if(|_| !on_demand);
        let consumed = injected.as_ref().is_none_or(|&(_, consumed)| consumed);
        if consumed {
            self.inflow.consume();
        }
        let admitted = injected.map_or(rate, |(why, _)| Err(why));
        let outcome = if at_service {
            admitted.and_then(|()| self.register(desk, header, body))
        } else if on_demand {
            self.abandon_definition(desk);
            admitted.and_then(|()| {
                let defined = self.define_on_demand(desk, header, body);
                defined.map_err(|why| Offence { code: code::BAD_DEFINITION, ..why })
            })
        } else {
            let details = self.party_details(desk, &header);
            admitted.and(details).and_then(|details| self.carry_out(desk, header, body?, details))
        };
        if let Err(why) = outcome {
            self.reject(desk, header, why, consumed);
        }
        Ok(())
    }

    fn carry_out(
        &mut self,
        desk: &mut Desk,
        header: Header,
        body: Body,
        details: PartyDetails,
    ) -> Outcome {
        let PartyDetails { account, give_up, self_match } = details;
        let complete = |terms: Terms| Terms {
            style: Style { account, give_up, self_match, ..terms.style },
            ..terms
        };
        match body {
            Body::New(target, terms, operator) => {
                self.enter(desk, header, target, complete(terms), operator);
            }
            Body::Cancel(target) => {
                self.check_order_id(target)?;
                self.cancel(desk, header, target);
            }
            Body::Replace { target, terms, counts_fills } => {
                self.check_order_id(target)?;
                self.replace(desk, header, target, complete(terms), counts_fills);
            }
            Body::MassCancel(selection) => self.mass_cancel(desk, header, selection),
            Body::Status(order) => self.status(desk, header, order),
            Body::MassStatus(selection) => self.begin_mass_status(desk, header, selection)?,
            Body::Definition(_) => unreachable!("a definition quotes no party details"),
        }
        Ok(())
    }

    fn check_order_id(&self, target: Target) -> Outcome {
        if target.order.is_some() || self.settings.changes_without_order_id {
            return Ok(());
        }
        Err(flawed("OrderID", "is missing, and the session is not certified to leave it out"))
    }

    /// Takes a request at the service gateway.
    fn register(&mut self, desk: &mut Desk, header: Header, body: Checked<Body>) -> Outcome {
        if header.kind != Kind::Definition || header.id == 0 {
            let text = "the service gateway takes only definitions, each with a nonzero id";
            return Err(Offence::new(code::UNSUPPORTED_MESSAGE, Rule::PartyDetails, text));
        }
        let definition = definition(body?);
        desk.registry.firm(&self.settings.firm_id).register(&definition)?;
        self.publish(desk, Report::DefinitionAccepted(definition));
        Ok(())
    }

    /// Takes a definition at a trading gateway, for the one request that follows it.
    fn define_on_demand(
        &mut self,
        desk: &mut Desk,
        header: Header,
        body: Checked<Body>,
    ) -> Outcome {
        if header.id != 0 {
            let text =
                "party details are registered at the service gateway; here their id must be 0";
            return Err(Offence::new(code::BAD_DEFINITION, Rule::PartyDetails, text));
        }
        let definition = definition(body?);
        let details = desk.registry.firm(&self.settings.firm_id).authorize(&definition)?;
        self.definition = Some((header, details));
        self.publish(desk, Report::DefinitionAccepted(definition));
        Ok(())
    }

    /// A request names registered details, or id 0 and the definition just before it.
    fn party_details(&mut self, desk: &mut Desk, header: &Header) -> Checked<PartyDetails> {
        let id = header.echo.party_details;
        if id == 0 {
            let text = "PartyDetailsListReqID is 0, and no accepted definition comes just before";
            let defined = self.definition.take().map(|(_, details)| details);
            return defined
                .ok_or_else(|| Offence::new(code::NO_DEFINITION, Rule::PartyDetails, text));
        }
        self.abandon_definition(desk);
        desk.registry.firm(&self.settings.firm_id).find(id).ok_or_else(|| {
            let text = format!("PartyDetailsListReqID {id} is not registered");
            Offence::new(code::UNKNOWN_ID, Rule::PartyDetails, text)
        })
    }

    /// Fails a definition that is followed by anything but its request.
    pub(super) fn abandon_definition(&mut self, desk: &mut Desk) {
        if let Some((header, _)) = self.definition.take() {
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

/// The body of a request of [`Kind::Definition`].
fn definition(body: Body) -> Box<Definition> {
    let Body::Definition(definition) = body else { unreachable!("the header says what it is") };
    definition
}
