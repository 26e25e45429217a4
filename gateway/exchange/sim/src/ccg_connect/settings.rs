//! The keys of a `[[session]]` that belong to CCG on Connect.

use serde::Deserialize;

use crate::Secret;
use crate::acceptor::{Acceptor, Configured, ProtocolSettings};
use crate::fix::{Gateway, Venue, tag, usual_resend_limit};
use crate::setting::{BadSetting, ReadError, Table, require};

/// Who the member is, and which tags stand in for those that no source gives.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// What the member sends in tag 49.
    pub sender_comp_id: String,
    /// What the member sends in tag 56.
    pub target_comp_id: String,
    /// The password at the start. A file gives it as `key_file`.
    #[serde(skip)]
    pub password: Secret,
    /// Makes this the drop copy of the Connect order entry session with this name.
    pub drop_copy_of: Option<String>,
    /// Where each business message names its trader (ITM).
    #[serde(default = "tag_number::<{ tag::SENDER_SUB_ID }>")]
    pub trader_tag: u32,
    /// Where a Logon says Y or N to cancel on disconnect.
    #[serde(default = "tag_number::<CANCEL_ON_DISCONNECT>")]
    pub cancel_on_disconnect_tag: u32,
    /// Where a ContractAvailability names each contract.
    #[serde(default = "tag_number::<{ tag::SECURITY_ID }>")]
    pub contract_tag: u32,
    /// Where it says 1 for available, and 0 for not.
    #[serde(default = "tag_number::<AVAILABILITY>")]
    pub availability_tag: u32,
    /// Whether the orders that a failure cancels go unreported.
    #[serde(default)]
    pub silent_cancels: bool,
    /// The most numbers that one ResendRequest is served.
    #[serde(default = "usual_resend_limit")]
    pub resend_limit: u32,
}

const CANCEL_ON_DISCONNECT: u32 = 9001;
const AVAILABILITY: u32 = 9002;

fn tag_number<const TAG: u32>() -> u32 {
    TAG
}

impl Settings {
    /// An order entry session with the default tags. The CompIDs are as the member sends them.
    pub fn new(sender: &str, target: &str, password: &str) -> Self {
        Self {
            sender_comp_id: sender.to_owned(),
            target_comp_id: target.to_owned(),
            password: password.into(),
            trader_tag: tag::SENDER_SUB_ID,
            cancel_on_disconnect_tag: CANCEL_ON_DISCONNECT,
            contract_tag: tag::SECURITY_ID,
            availability_tag: AVAILABILITY,
            resend_limit: usual_resend_limit(),
            ..Self::default()
        }
    }
}

impl ProtocolSettings for Settings {
    fn read(mut table: Table) -> Result<Self, ReadError> {
        Ok(Self { password: table.secret("key_file", str::parse)?, ..table.rest()? })
    }

    fn validate(&self) -> Result<(), BadSetting> {
        for (key, number) in [
            ("trader_tag", self.trader_tag),
            ("cancel_on_disconnect_tag", self.cancel_on_disconnect_tag),
            ("contract_tag", self.contract_tag),
            ("availability_tag", self.availability_tag),
        ] {
            let cause = "must be a tag that the session layer does not use";
            require(tag::is_free(number), key, cause)?;
        }
        let distinct = self.contract_tag != self.availability_tag;
        require(distinct, "availability_tag", "is the same as `contract_tag`")?;
        self.settings().validate()
    }

    fn drop_copy_of(&self) -> Option<&str> {
        self.drop_copy_of.as_deref()
    }

    fn acceptors(sessions: &[Configured<Self>]) -> Vec<impl Acceptor + 'static> {
        sessions.iter().map(|session| Gateway::new(session, sessions)).collect()
    }
}
