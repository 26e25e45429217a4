//! Liffe's side of CCG on Connect, in FIX 4.2: order entry and drop copy.

mod availability;
mod settings;
mod status;

pub use self::settings::Settings;
use crate::acceptor::Context;
use crate::fix::tag::{self, Tag};
use crate::fix::{
    CancelPolicy, Checked, Defect, FixSettings, Gateway, Labels, Message, Venue, Version,
};

/// The value of SecurityIDSource.
const EXCHANGE_SYMBOL: &str = "8";

impl Settings {
    fn labels(&self, trader: &str, contract: &str) -> Labels {
        let fields = [
            (self.trader_tag, trader),
            (tag::SECURITY_ID, contract),
            (tag::SECURITY_ID_SOURCE, EXCHANGE_SYMBOL),
        ];
        fields.map(|(tag, text)| (tag, text.to_owned())).into()
    }
}

impl Venue for Settings {
    const VERSION: Version = Version::Fix42;
    const GROUPED: &[Tag] = &[];
    const CONCEALING_FLAG: Option<Tag> = None;
    const EXEC_IDS_BY_INSTRUMENT: bool = false;
    const TRIGGERED: char = 'L';

    fn settings(&self) -> FixSettings<'_> {
        let Self { sender_comp_id: sender, target_comp_id: target, password, .. } = self;
        let (drop_copy_of, resend_limit) = (self.drop_copy_of.as_deref(), self.resend_limit);
        FixSettings { sender, target, password, drop_copy_of, resend_limit, lock_ms: 0 }
    }

    fn read_logon(&self, m: &Message) -> Checked<CancelPolicy> {
        let flag = self.cancel_on_disconnect_tag;
        if self.drop_copy_of.is_none() || m.get(flag).is_some() {
            m.one_of(flag, &["Y", "N"])?;
        }
        let (on_disconnect, silent) = (m.is_set(flag), self.silent_cancels);
        Ok(CancelPolicy { on_disconnect, silent, ..CancelPolicy::default() })
    }

    fn read_request(&self, m: &Message) -> Checked<Labels> {
        let contract = m.text(tag::SECURITY_ID)?;
        m.one_of(tag::SECURITY_ID_SOURCE, &[EXCHANGE_SYMBOL])?;
        m.one_of(tag::SYMBOL, &[contract])?;
        if m.kind() != "F" {
            m.one_of(tag::HANDL_INST, &["1"])?;
        }
        let mut labels = self.labels(m.text(self.trader_tag)?, contract);
        labels.extend(m.get(tag::ACCOUNT).map(|account| (tag::ACCOUNT, account.to_owned())));
        Ok(labels)
    }

    fn third_party_labels(&self, symbol: &str) -> Labels {
        self.labels("DESK", symbol)
    }

    fn handle_other(gateway: &mut Gateway<Self>, cx: &mut Context, m: &Message) -> Checked {
        match m.kind() {
            "H" => gateway.order_status(cx, m),
            "AF" => gateway.mass_status(cx, m),
            _ => Err(Defect::unexpected_type()),
        }
    }

    fn handle_availability(gateway: &mut Gateway<Self>, cx: &mut Context, affected: &[usize]) {
        gateway.report_availability(cx, affected);
    }
}
