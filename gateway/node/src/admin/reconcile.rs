//! Order entry against drop copy.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde_json::json;

use super::{AdminServer, Output};
use crate::queues::{AdminTask, Unmatched};

/// How many are shown at most, and how long the second of a trade's two reports is waited for.
const SHOWN_MAX: usize = 10_000;
const GRACE: Duration = Duration::from_millis(500);

impl AdminServer<'_> {
    pub(super) fn reconcile(&self, out: &mut Output) -> Result<()> {
        let sessions = &self.config.engine.sessions;
        let copied = sessions.iter().any(|session| session.settings.drop_copy_of().is_some());
        ensure!(copied, "no session is a drop copy, so there is nothing to reconcile with");
        self.require_primary()?;
        let (mut lasting, started) = (self.unmatched()?, Instant::now());
        while !lasting.is_empty() && started.elapsed() < GRACE {
            std::thread::sleep(GRACE / 10);
            let now = self.unmatched()?;
            lasting.retain(|it| now.binary_search(it).is_ok());
        }
        for (trade, named, surplus) in lasting {
            let (session, instrument) = named.unzip();
            let unknown = || format!("#{}", trade.security_id);
            let row = json!({
                "session": session.map(|index| sessions[index].name),
                "instrument": instrument.flatten().map_or_else(unknown, |name| name.to_string()),
                "trade": trade.id, "qty": trade.qty, "price": trade.price,
                "missing_from": if surplus > 0 { "drop-copy" } else { "order-entry" },
            });
            out.put(&row)?;
        }
        Ok(())
    }

    fn unmatched(&self) -> Result<Vec<Unmatched>> {
        let AdminTask::Unmatched(mut page) =
            self.run(AdminTask::Unmatched(Vec::with_capacity(SHOWN_MAX)))?
        else {
            unreachable!("a task comes back as the same variant")
        };
        page.sort_unstable();
        Ok(page)
    }
}
