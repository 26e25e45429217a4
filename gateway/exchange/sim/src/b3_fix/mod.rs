//! B3's side of EntryPoint FIX 4.4: order entry and drop copy.

mod attrs;
mod mass_cancel;
mod parties;
mod settings;

use self::parties::Party;
pub use self::settings::Settings;
use crate::acceptor::Context;
use crate::fix::tag::{self, Tag};
use crate::fix::{CancelPolicy, Checked, Defect, Draft, Gateway, Labels, Message};
use crate::fix::{FixSettings, Venue, Version, reason};
use crate::market::{Attributes, Order};

const PROTECTION_PRICE: Tag = 35001;
const CANCEL_ON_DISCONNECT_TYPE: Tag = 35002;
const COD_TIMEOUT_WINDOW: Tag = 35003;
const POSS_MISSING_APPL_MSG: Tag = 35033;
/// Newer than the dictionary that members are likely to have, so they must tolerate it.
const UNKNOWN_TAG: Tag = 35540;

const MAX_GRACE_MS: u32 = 60_000;

fn labels(parties: &[Party], account: Option<u64>) -> Labels {
    let mut labels = parties::reordered(parties);
    labels.extend(account.map(|account| (tag::ACCOUNT, account.to_string())));
    labels.push((UNKNOWN_TAG, "1".to_owned()));
    labels
}

impl Venue for Settings {
    const VERSION: Version = Version::Fix44;
    const GROUPED: &[Tag] = &parties::TAGS;
    const CONCEALING_FLAG: Option<Tag> = Some(POSS_MISSING_APPL_MSG);
    const EXEC_IDS_BY_INSTRUMENT: bool = true;
    /// The dictionary has no code for it. WorkingIndicator tells it from the first acknowledgement.
    const TRIGGERED: char = '0';
    /// CME gives the same two codes the opposite meanings.
    const SELF_MATCH_REASONS: Option<[u16; 2]> = Some([107, 103]);

    fn settings(&self) -> FixSettings<'_> {
        FixSettings {
            sender: &self.sender_comp_id,
            target: &self.target_comp_id,
            password: &self.password,
            drop_copy_of: self.drop_copy_of.as_deref(),
            resend_limit: self.resend_limit,
            lock_ms: self.lock_ms,
        }
    }

    fn read_logon(&self, m: &Message) -> Checked<CancelPolicy> {
        m.text(tag::TEXT)?;
        let kind =
            m.optional(CANCEL_ON_DISCONNECT_TYPE, |tag| m.one_of(tag, &["0", "1", "2", "3"]));
        let kind = kind?.unwrap_or(0);
        let grace_ms = m.optional(COD_TIMEOUT_WINDOW, |tag| m.number(tag))?.unwrap_or(0);
        if grace_ms > MAX_GRACE_MS {
            return Err(Defect::new(COD_TIMEOUT_WINDOW, reason::VALUE, "is above 60000"));
        }
        Ok(CancelPolicy {
            on_disconnect: matches!(kind, 1 | 3),
            on_logout: matches!(kind, 2 | 3),
            grace_ms,
            reason: [None, Some(100), Some(101), Some(102)][kind],
            silent: false,
        })
    }

    fn read_request(&self, m: &Message) -> Checked<Labels> {
        // The dictionary wants it even on a cancel.
        m.number::<u64>(tag::ORDER_QTY)?;
        Ok(labels(&parties::read(m)?, m.optional(tag::ACCOUNT, |tag| m.number(tag))?))
    }

    fn read_attrs(m: &Message, attrs: Attributes) -> Checked<Attributes> {
        attrs::read(m, attrs)
    }

    fn third_party_labels(&self, _symbol: &str) -> Labels {
        labels(&parties::THIRD_PARTY, None)
    }

    fn annotate(report: Draft, order: &Order) -> Draft {
        let working = order.attrs.stop_price().map(|_| if order.triggered { 'Y' } else { 'N' });
        let protection = order.limit().is_none().then_some(order.price);
        report.maybe(tag::WORKING_INDICATOR, working).maybe(PROTECTION_PRICE, protection)
    }

    fn copy(report: Draft, source: &str) -> Draft {
        report.with(tag::APPL_ID, source)
    }

    fn handle_other(gateway: &mut Gateway<Self>, cx: &mut Context, m: &Message) -> Checked {
        match m.kind() {
            "CA" => gateway.mass_cancel(cx, m),
            _ => Err(Defect::unexpected_type()),
        }
    }
}
