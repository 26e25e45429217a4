//! Runs the admin server's tasks on the trading thread.

use postern_api::session::Now;
use postern_hw::net::Transport;

use super::context::Context;
use super::kills::{PendingKills, target};
use super::metrics::Metrics;
use crate::queues::{Action, AdminTask, Declined, Effect, Overview};

/// Runs the task that is waiting, if there is one, and sends it back with its result.
pub(super) fn poll(
    context: &mut Context,
    kills: &mut PendingKills,
    metrics: &Metrics,
    net: &impl Transport,
    now: Now,
) -> usize {
    let Some(mut task) = context.queues.admin_tasks.pop() else { return 0 };
    let (engine, state) = (&context.engine, context.engine.state());
    match &mut task {
        AdminTask::Overview(overview) => {
            summarise(context, overview);
            overview.milestones = metrics.milestones;
            overview.network = net.stats();
        }
        AdminTask::Orders(from, page) => {
            let entries = state.orders().iter().skip(*from).take(page.capacity());
            page.extend(entries.map(|entry| {
                let (order, reason) = engine.describe(entry);
                (entry.cl_ord_id.client(), order, reason)
            }));
        }
        AdminTask::Order(id, found) => *found = state.order(*id).map(|it| engine.describe(it)),
        AdminTask::CountOpen(switch, slots, found) => {
            if let Some(target) = target(engine, *switch) {
                let switches = engine.switches();
                *found =
                    (switches.count_open(target, slots.clone()), switches.may_hide_orders(target));
            }
        }
        AdminTask::Positions(page, complete) => {
            let mut positions = state.positions();
            page.extend(positions.by_ref().take(page.capacity()));
            *complete = positions.next().is_none();
        }
        AdminTask::Unmatched(page) => {
            for (trade, surplus) in state.unmatched().take(page.capacity()) {
                page.push((trade, engine.instrument(trade.session, trade.security_id), surplus));
            }
        }
        AdminTask::Usage(from, page) => page.extend(engine.usage(*from).take(page.capacity())),
        AdminTask::Action(action, done) => *done = act(context, kills, action, now),
        AdminTask::Command(session, asked, done) => *done = context.command(*session, *asked, now),
    }
    context.queues.admin_results.force_push(task);
    1
}

/// Journals an operator's action and carries it out. Returns the position of its last record.
pub(super) fn act(
    context: &mut Context,
    kills: &mut PendingKills,
    action: &mut Action,
    now: Now,
) -> Result<u64, Declined> {
    let Context { ref mut engine, ref mut output, leading, .. } = *context;
    if leading && !engine.has_room(output) {
        return Err(Declined::NoRoom);
    }
    match &mut action.effect {
        Effect::Reload(tables) => {
            engine.reload(tables).map_err(Declined::InUse)?;
            if !leading {
                return Ok(0);
            }
        }
        Effect::Resume(switch) => kills.withdraw(*switch),
        Effect::Resolve(resolution) if leading => {
            resolution.check(engine.state()).map_err(Declined::Refused)?;
        }
        _ => {}
    }
    if !leading {
        return Err(Declined::NotPrimary);
    }
    engine.record_action(&action.who, &action.what, now, output);
    match action.effect {
        Effect::Resume(switch) => {
            target(engine, switch).into_iter().for_each(|it| engine.resume(it, now, output));
        }
        Effect::Cancel(order) => engine.cancel_order(order, now, output),
        Effect::Resolve(it) => engine.resolve(it, now, output).map_err(Declined::Refused)?,
        Effect::PermitFlattening(client) => engine.permit_flattening(client, now),
        Effect::Rules(digest) => engine.record_rules(digest, now, output),
        Effect::None | Effect::Reload(_) => {}
    }
    Ok(engine.state().place().position)
}

fn summarise(Context { engine, output, leading, .. }: &Context, overview: &mut Overview) {
    overview.sessions.extend((0..engine.config().sessions.len()).map(|it| engine.summary(it)));
    overview.halts.extend(engine.switches().halts().take(overview.halts.capacity()));
    overview.cancels_pending = engine.cancels_pending();
    overview.rules = engine.state().rules();
    overview.unmatched = engine.state().unmatched().len();
    overview.clients.extend(output.clients.attached.iter().map(|it| it.client));
    overview.leading = *leading;
    overview.place = engine.state().place();
    overview.orders = engine.state().orders().len();
}
