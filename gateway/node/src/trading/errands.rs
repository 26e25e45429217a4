//! What the trading thread does for an operator.

use postern_api::session::Now;
use postern_engine::Command;
use postern_hw::net::Transport;

use super::TradingLoop;
use super::kills::target;
use crate::queues::{Act, AdminTask, Declined, Effect, Overview, SessionSummary};

impl TradingLoop {
    pub(super) fn run_errand(&mut self, net: &impl Transport, now: Now) -> usize {
        let Some(mut errand) = self.queues.errands.pop() else { return 0 };
        let state = self.engine.state();
        match &mut errand {
            AdminTask::Overview(overview) => self.overview(overview, net),
            AdminTask::Orders(from, page) => {
                let entries = state.orders().iter().skip(*from).take(page.capacity());
                page.extend(entries.map(|entry| {
                    let (order, reason) = self.engine.describe(entry);
                    (entry.key.client(), order, reason)
                }));
            }
            AdminTask::Order(key, found) => {
                *found = state.order(*key).map(|it| self.engine.describe(it))
            }
            AdminTask::CountOpen(switch, slots, found) => {
                if let Some(target) = target(&self.engine, *switch) {
                    let open = self.engine.count_open(target, slots.clone());
                    *found = (open, self.engine.may_hide_orders(target));
                }
            }
            AdminTask::Positions(page, complete) => {
                let mut positions = state.positions();
                page.extend(positions.by_ref().take(page.capacity()));
                *complete = positions.next().is_none();
            }
            AdminTask::Unmatched(page) => {
                let named = state.unmatched().take(page.capacity()).map(|(it, surplus)| {
                    (it, self.engine.instrument(it.session, it.security_id), surplus)
                });
                page.extend(named);
            }
            AdminTask::Usage(from, page) => {
                page.extend(self.engine.usage(*from).take(page.capacity()))
            }
            AdminTask::Act(act, done) => *done = self.act(act, now),
            AdminTask::Command(session, command, done) => {
                *done = self.command(*session, *command, now);
            }
        }
        self.queues.errands_done.force_push(errand);
        1
    }

    fn act(&mut self, act: &mut Act, now: Now) -> Result<u64, Declined> {
        let (engine, ports) = (&mut self.engine, &mut self.ports);
        if self.leading && !engine.has_room(ports) {
            return Err(Declined::NoRoom);
        }
        match &mut act.effect {
            Effect::Reload(book) => {
                engine.reload(book).map_err(Declined::InUse)?;
                if !self.leading {
                    return Ok(0);
                }
            }
            Effect::Resume(switch) => self.kills.retain(|due| due.switch != *switch),
            Effect::Resolve(resolution) if self.leading => {
                engine.check_resolution(*resolution).map_err(Declined::Refused)?;
            }
            _ => {}
        }
        if !self.leading {
            return Err(Declined::NotPrimary);
        }
        engine.record_action(&act.who, &act.what, now, ports);
        match act.effect {
            Effect::Resume(switch) => {
                target(engine, switch).into_iter().for_each(|it| engine.resume(it, now, ports));
            }
            Effect::Cancel(order) => engine.cancel_order(order, now, ports),
            Effect::Resolve(it) => engine.resolve(it, now, ports).map_err(Declined::Refused)?,
            Effect::PermitFlattening(client) => engine.permit_flattening(client, now),
            Effect::Rules(digest) => engine.record_rules(digest, now, ports),
            Effect::None | Effect::Reload(_) => {}
        }
        Ok(engine.state().place().position)
    }

    /// Does what an operator would ask, and says whether it could. For simulations, which have no
    /// operator's socket.
    pub fn operate(&mut self, effect: Effect, now: Now) -> bool {
        let (who, what) = Default::default();
        self.act(&mut Act { who, what, effect }, now).is_ok()
    }

    /// Begins to carry out an operator's command about a session, or says why it cannot.
    pub fn command(
        &mut self,
        session: usize,
        command: Command,
        now: Now,
    ) -> Result<(), &'static str> {
        if !(self.leading && self.engine.has_room(&mut self.ports)) {
            return Err("it is not ready for that");
        }
        self.engine.command(session, command, now, &mut self.ports)
    }

    fn overview(&self, overview: &mut Overview, net: &impl Transport) {
        overview.sessions.extend((0..self.engine.config().sessions.len()).map(|index| {
            let (status, fault, &numbers) = self.engine.session(index);
            SessionSummary {
                status,
                fault: fault.cloned(),
                numbers,
                review: self.engine.review(index),
                passwords: self.engine.passwords(index),
                unavailable: self.engine.unavailable(index),
                cancels_pending: self.engine.cancels_pending_on(index),
                key_expires: self.engine.key_expires(index),
                has_backup: self.engine.has_backup(index),
            }
        }));
        overview.halts.extend(self.engine.halts().take(overview.halts.capacity()));
        (overview.cancels_pending, overview.rules) =
            (self.engine.cancels_pending(), self.engine.state().rules());
        overview.unmatched = self.engine.state().unmatched().len();
        overview.clients.extend(self.ports.guests.iter().map(|guest| guest.client));
        (overview.leading, overview.milestones, overview.network) =
            (self.leading, self.milestones, net.stats());
        (overview.place, overview.orders) =
            (self.engine.state().place(), self.engine.state().orders().len());
    }
}
