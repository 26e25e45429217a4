//! What every business message goes through: its number, its rate and its party details.

use super::codes::{business as code, terminate};
use super::field::flawed;
use super::firm::lock;
use super::inbound::Verdict;
use super::parties::{Definition, PartyDetails};
use super::report::Report;
use super::request::{Body, Header, Kind, Replace, Request, Target};
use super::{Gateway, GatewayKind, Outcome, Rejection, over_rate};
use crate::acceptor::{Context, LinkId};
use crate::control::Rule;
use crate::market::{Attributes, Entry, NewOrder, Terms};
use crate::throttle::Rate;

impl Gateway {
    pub fn handle_request(&mut self, cx: &mut Context, link: LinkId, request: Request) -> Outcome {
        let header = request.header;
        self.peers.entry(link).and_modify(|peer| peer.newly_promoted = false);
        match self.inbound.message(header.seq) {
            Verdict::Accept => {}
            Verdict::Invalid => {
                return Err(self.misnumbered(terminate::SEQ_NUM, "SeqNum", header.seq));
            }
            gap => {
                self.report_gap(cx, link, gap);
                return Ok(());
            }
        }
        let meter = match header.kind {
            Kind::Cancel | Kind::MassCancel => &mut self.cancel_meter,
            _ => &mut self.order_meter,
        };
        let rate = match meter.count(cx.now.mono) {
            Rate::Within => Ok(()),
            Rate::Reject => Err(over_rate(code::RATE)),
            Rate::Terminate => return Err(over_rate(terminate::RATE)),
        };
        if matches!(header.kind, Kind::New | Kind::Replace | Kind::Cancel) {
            cx.arrival(link, header.id);
        }
        let at_service = self.settings.gateway == GatewayKind::Service;
        let on_demand = header.kind == Kind::Definition && !at_service;
        let injected = self.faults.reject_next.take_if(|_| !on_demand);
        let consumed = injected.as_ref().is_none_or(|&(_, consumed)| consumed);
        if consumed {
            self.inbound.consume();
        }
        let admitted = injected.map_or(rate, |(why, _)| Err(why));
        let outcome = if at_service {
            admitted.and_then(|()| self.register(cx, request))
        } else if on_demand {
            self.abandon_definition(cx);
            admitted.and_then(|()| {
                let defined = self.define_on_demand(cx, request);
                defined.map_err(|why| Rejection { code: code::BAD_DEFINITION, ..why })
            })
        } else {
            self.carry_out(cx, request, admitted)
        };
        if let Err(why) = outcome {
            self.reject(cx, header, why, consumed);
        }
        Ok(())
    }

    fn carry_out(&mut self, cx: &mut Context, request: Request, admitted: Outcome) -> Outcome {
        let Request { header, body } = request;
        // A request that is not admitted still uses up its definition on demand.
        let details = self.party_details(cx, &header);
        let PartyDetails { account, give_up, self_match } = admitted.and(details)?;
        let complete = |terms: Terms| Terms {
            attrs: Attributes { account, give_up, self_match, ..terms.attrs },
            ..terms
        };
        match body? {
            Body::New(Target { client_id, instrument, side, .. }, terms, operator) => {
                let new = NewOrder { instrument, side, terms: complete(terms) };
                let entry =
                    Entry { member: cx.member(), client_id, request: header.id, new, operator };
                self.enter(cx, header.sender, &entry);
            }
            Body::Change(target, replace) => {
                if target.order.is_none() && !self.settings.changes_without_order_id {
                    let flaw = "is missing, and the session is not certified to leave it out";
                    return Err(flawed("OrderID", flaw));
                }
                let replace = replace.map(|it| Replace { terms: complete(it.terms), ..it });
                self.change(cx, header, target, replace);
            }
            Body::MassCancel(selection) => self.mass_cancel(cx, header, selection),
            Body::Status(order) => self.status(cx, header, order, true),
            Body::MassStatus(selection) => self.mass_status(cx, header, selection)?,
            Body::Definition(_) => unreachable!("a definition quotes no party details"),
        }
        Ok(())
    }

    /// Takes a request at the service gateway.
    fn register(&mut self, cx: &mut Context, request: Request) -> Outcome {
        let Request { header, body } = request;
        let registers = header.kind == Kind::Definition && header.id != 0;
        let text = "the service gateway takes only definitions, each with a nonzero id";
        Rule::PartyDetails.require(registers, code::UNSUPPORTED_MESSAGE, text)?;
        let definition = definition(body?);
        lock(&self.firm).register(&definition)?;
        self.publish(cx, Report::DefinitionAccepted(definition));
        Ok(())
    }

    /// Takes a definition at a trading gateway, for the one request that follows it.
    fn define_on_demand(&mut self, cx: &mut Context, request: Request) -> Outcome {
        let Request { header, body } = request;
        let text = "party details are registered at the service gateway; here their id must be 0";
        Rule::PartyDetails.require(header.id == 0, code::BAD_DEFINITION, text)?;
        let definition = definition(body?);
        let details = lock(&self.firm).authorize(&definition)?;
        self.definition = Some((header, details));
        self.publish(cx, Report::DefinitionAccepted(definition));
        Ok(())
    }

    /// A request names registered details, or id 0 and the definition just before it.
    fn party_details(&mut self, cx: &mut Context, header: &Header) -> Outcome<PartyDetails> {
        let id = header.sender.party_details;
        if id == 0 {
            let text = "PartyDetailsListReqID is 0, and no accepted definition comes just before";
            let defined = self.definition.take().map(|(_, details)| details);
            return defined
                .ok_or_else(|| Rejection::new(code::NO_DEFINITION, Rule::PartyDetails, text));
        }
        self.abandon_definition(cx);
        lock(&self.firm).find(id).ok_or_else(|| {
            let text = format!("PartyDetailsListReqID {id} is not registered");
            Rejection::new(code::UNKNOWN_ID, Rule::PartyDetails, text)
        })
    }

    /// Fails a definition that is followed by anything but its request.
    pub fn abandon_definition(&mut self, cx: &mut Context) {
        if let Some((header, _)) = self.definition.take() {
            let text = "a definition on demand must come just before its request";
            let why = Rejection::new(code::UNUSED_DEFINITION, Rule::PartyDetails, text);
            self.reject(cx, header, why, true);
        }
    }

    fn reject(&mut self, cx: &mut Context, header: Header, why: Rejection, consumed: bool) {
        why.record(cx);
        let Rejection { code, text, .. } = why;
        self.publish(cx, Report::BusinessReject { header, code, text, consumed });
    }
}

/// The body of a request of [`Kind::Definition`].
fn definition(body: Body) -> Box<Definition> {
    let Body::Definition(definition) = body else { unreachable!("the header says what it is") };
    definition
}
