//! `postern journal trace`: one order's life.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use jiff::Timestamp;
use postern_node::lines::{Line, Lines};
use serde_json::{Value, json};

use super::Files;
use crate::output::{Output, plain};
use crate::{Node, Usage};

#[derive(clap::Args)]
pub struct Trace {
    #[command(flatten)]
    node: Node,
    /// The id that the order was first sent with
    #[arg(long, visible_alias = "order", value_name = "ID")]
    id: u64,
    /// Whose it is, if several clients have used that id
    #[arg(long, value_name = "NAME")]
    client: Option<String>,
}

/// A line, with its record's position and time.
struct Step(u64, u64, Line);

impl Trace {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let (steps, id) = (self.steps()?, self.id);
        let Some(&Step(_, start, _)) = steps.first() else {
            let whose = self.client.map(|name| format!(" of client {name:?}")).unwrap_or_default();
            bail!("the journal has no order {id}{whose}");
        };
        let clients: BTreeSet<_> = steps.iter().flat_map(|step| &step.2.client).collect();
        if clients.len() > 1 {
            bail!(Usage(format!("{clients:?} each have an order {id}: choose with --client")));
        }
        for Step(position, time, line) in &steps {
            let at = Timestamp::from_nanosecond((*time).into())?;
            let after = time.saturating_sub(start);
            let Line { kind, session, client, detail, .. } = line;
            out.put(
                &json!({
                    "position": position, "time": format!("{at:.9}"), "after_ns": after, "kind": kind,
                    "session": session, "client": client, "order": id, "detail": detail,
                }),
                format_args!("{at:.9} {:>+15.3} ms  {kind:<8}  {}", after as f64 / 1e6, summary(line)),
            )?;
        }
        Ok(())
    }

    fn steps(&self) -> Result<Vec<Step>> {
        let config = self.node.load()?;
        let (files, mut lines) = (Files::open(&config)?, Lines::new(&config)?);
        files.replay_base(&mut lines)?;
        let mut steps = Vec::new();
        let read = files.read(|record| {
            let mut own = lines.of(record, true)?;
            own.retain(|it| {
                it.order == Some(self.id) && (self.client.is_none() || self.client == it.client)
            });
            // A record has a request after the message that it caused.
            own.sort_by_key(|line| line.kind != "request");
            let (position, time) = (record.place().position, record.time());
            steps.extend(own.into_iter().map(|line| Step(position, time, line)));
            Ok(true)
        });
        read.map(|_| steps).map_err(|error| files.explain(error))
    }
}

/// What a line says, in a few words.
fn summary(line: &Line) -> String {
    let word = |pointer: &str| line.detail.pointer(pointer).map(plain).unwrap_or_default();
    let session = plain(&Value::from(line.session.as_deref().unwrap_or_default()));
    match line.kind {
        "sent" => format!("{} to {session}", word("/name")),
        "received" => format!("{} from {session}", word("/name")),
        "request" => {
            let [side, qty, instrument, price] =
                ["side", "qty", "instrument", "price"].map(|key| word(&format!("/terms/{key}")));
            format!("{}: {side} {qty} {instrument} at {price}", word("/verb"))
        }
        "report" | "copy" => {
            let mut words = word("/kind");
            if line.detail.get("trade").is_some() {
                words += &format!(" of {} at {}", word("/trade/qty"), word("/trade/price"));
            }
            words += &format!(": {}, {} filled", word("/state"), word("/filled"));
            line.detail.get("reason").iter().for_each(|why| words += &format!(" ({})", plain(why)));
            words
        }
        "trade" => format!("{} is booked with {}", word("/id"), word("/qty")),
        _ => plain(&line.detail),
    }
}
