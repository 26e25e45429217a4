//! What the scripts of the FIX venues share. A FIX field goes by its tag, and holds text.

pub mod orders;
pub mod recovery;
pub mod session;
pub mod tag;

use anyhow::{Context, Result};
use postern_rig::{Setup, Venue};
use serde_json::{Map, Value};

use crate::script::{Message, Need};
use crate::session_info::SessionInfo;

/// The places of the sessions in [`WITH_DROP_COPY`].
pub const ORDER_ENTRY: usize = 0;
pub const DROP_COPY: usize = 1;

pub const FOR_ORDERS: Need =
    Need { what: "for order entry", sessions: &[takes_orders], arrange: |_| {} };

pub const WITH_DROP_COPY: Need = Need {
    what: "with a drop copy",
    sessions: &[takes_orders, |it, chosen| {
        it.settings.drop_copy_of().is_some_and(|source| source.to_string() == chosen[0].name)
    }],
    arrange: |setup| {
        let mut copy = setup.venue.drop_copy().expect("the first session found ports");
        shorten_timers(&mut copy);
        setup.others.push(copy);
    },
};

pub const KEY_FIELDS: &[&str] = &[
    tag::MSG_SEQ_NUM,
    tag::POSS_DUP_FLAG,
    tag::BEGIN_SEQ_NO,
    tag::END_SEQ_NO,
    tag::NEW_SEQ_NO,
    tag::ORDER_ID,
    tag::EXEC_TYPE,
    tag::SYMBOL,
    tag::ORDER_QTY,
    tag::PRICE,
    tag::TIME_IN_FORCE,
    tag::LAST_QTY,
    tag::TEXT,
];

fn takes_orders(session: &SessionInfo, _: &[&SessionInfo]) -> bool {
    session.settings.drop_copy_of().is_none()
}

pub fn arrange(setup: &mut Setup) {
    shorten_timers(&mut setup.venue);
}

fn shorten_timers(venue: &mut Venue) {
    venue.session_toml += "reconnect_ms = 20\n";
}

/// The simulator leaves a password out, where the journal has its length and stars.
pub fn normalize(fields: &mut Map<String, Value>) {
    fields.retain(|key, _| key != tag::RAW_DATA_LENGTH && key != tag::RAW_DATA);
}

/// A field that holds a whole number.
pub fn count(message: &Message, tag: &str) -> Result<u64> {
    let count = message[tag].as_str().and_then(|text| text.parse().ok());
    count.with_context(|| format!("{} has no number in tag {tag}", message.name))
}

/// Whether it comes in answer to a ResendRequest.
pub fn is_resent(message: &Message) -> bool {
    message[tag::POSS_DUP_FLAG] == "Y"
}
