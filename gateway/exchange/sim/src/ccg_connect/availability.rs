//! What a member sees when a router or a trading engine fails, or comes back.

use std::collections::{BTreeMap, BTreeSet};

use super::Settings;
use crate::acceptor::Context;
use crate::fix::{Draft, Gateway, Labels};

impl Gateway<Settings> {
    pub(super) fn report_availability(&mut self, cx: &mut Context, affected: &[usize]) {
        let (mut by_engine, mut lost) = (BTreeMap::<_, Labels>::new(), BTreeSet::new());
        for &at in affected {
            let contract = &cx.market.instruments[at];
            let Some(symbol) = &contract.config.symbol else { continue };
            by_engine.entry(contract.config.engine.clone()).or_default().extend([
                (self.venue.contract_tag, symbol.clone()),
                (self.venue.availability_tag, u8::from(contract.is_available()).to_string()),
            ]);
            lost.extend((!contract.is_available()).then_some(at));
        }
        for contracts in by_engine.values() {
            self.publish(cx, Draft::new("UC").labelled(contracts));
        }
        if self.policy.on_disconnect {
            Self::cancel_day_orders(cx, |instrument| lost.contains(&instrument));
        }
    }
}
