//! `postern journal dump`: which lines, and in what form.

use anyhow::Result;
use jiff::Timestamp;
use postern_api::Place;
use postern_node::lines::{KINDS, Line, Lines};
use serde_json::{Value, json};

use super::Files;
use super::moex::MoexLog;
use crate::output::{Output, ascii_json, plain};
use crate::{Node, Usage};

#[derive(clap::Args)]
pub struct Dump {
    #[command(flatten)]
    node: Node,
    /// Print CSV, with a header
    #[arg(long)]
    csv: bool,
    /// Print the TWIME sessions' messages, as the JSON that MOEX's certification asks for
    #[arg(long, conflicts_with = "csv")]
    moex: bool,
    /// From this position on
    #[arg(long, value_name = "POSITION")]
    from: Option<u64>,
    /// Up to and including this position
    #[arg(long, value_name = "POSITION")]
    to: Option<u64>,
    /// From this time on, such as 2026-01-05T14:30:00Z
    #[arg(long, value_name = "TIME")]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_name = "TIME")]
    until: Option<Timestamp>,
    /// Only these kinds of fact
    #[arg(long, value_delimiter = ',', value_parser = KINDS)]
    kind: Vec<String>,
    /// Only this session's
    #[arg(long, value_name = "NAME")]
    session: Option<String>,
    /// Only this client's
    #[arg(long, value_name = "NAME")]
    client: Option<String>,
    /// Only those about the order with this id
    #[arg(long, value_name = "ID")]
    order: Option<u64>,
}

const COLUMNS: [&str; 8] =
    ["position", "epoch", "time", "kind", "session", "client", "order", "detail"];

impl Dump {
    pub fn run(self, out: &mut Output) -> Result<()> {
        if self.csv && out.json {
            return Err(Usage("choose one of --csv and --json".into()).into());
        }
        let config = self.node.load()?;
        let mut moex = self.moex.then(|| MoexLog::new(&config)).transpose()?;
        let (files, mut lines) = (Files::open(&config)?, Lines::new(&config)?);
        files.replay_base(&mut lines)?;
        moex.as_mut().map(|moex| files.replay_base(moex)).transpose()?;
        if self.csv {
            out.line(COLUMNS.join(","))?;
        }
        let torn = files.read(|record| {
            let Place { epoch, position } = record.place();
            let time = Timestamp::from_nanosecond(record.time().into())?;
            let wanted = self.from.is_none_or(|from| position >= from)
                && self.to.is_none_or(|to| position <= to)
                && self.since.is_none_or(|since| time >= since)
                && self.until.is_none_or(|until| time < until);
            moex.as_mut().map(|moex| moex.follow(record)).transpose()?;
            for line in lines.of(record, wanted)?.into_iter().filter(|line| self.wants(line)) {
                if let Some(moex) = &moex {
                    moex.entry(&line).map(|entry| out.line(ascii_json(&entry))).transpose()?;
                    continue;
                }
                let Line { kind, session, client, order, detail, .. } = line;
                let time = format!("{time:.9}");
                let row = json!([position, epoch, time, kind, session, client, order, detail]);
                self.print(row.as_array().expect("it is an array"), out)?;
            }
            Ok(self.to.is_none_or(|to| position < to))
        });
        let torn = torn.map_err(|error| files.explain(error))?;
        torn.inspect(|torn| tracing::warn!("the journal ends in {torn}"));
        Ok(())
    }

    fn wants(&self, line: &Line) -> bool {
        (self.kind.is_empty() || self.kind.iter().any(|kind| kind == line.kind))
            && (self.session.is_none() || self.session == line.session)
            && (self.client.is_none() || self.client == line.client)
            && (self.order.is_none() || self.order == line.order)
    }

    fn print(&self, row: &[Value], out: &mut Output) -> Result<()> {
        let present = || COLUMNS.iter().zip(row).filter(|(_, value)| !value.is_null());
        if self.csv {
            out.line(row.iter().map(csv_cell).collect::<Vec<_>>().join(","))
        } else if out.json {
            out.line(ascii_json(&present().map(|(&key, value)| (key, value.clone())).collect()))
        } else {
            let words =
                present().filter(|(key, _)| **key != "epoch").map(|(&key, value)| match key {
                    "order" => format!("order {value}"),
                    _ => plain(value),
                });
            out.line(words.collect::<Vec<_>>().join(" "))
        }
    }
}

/// A cell that no spreadsheet will run as a formula, and that stays on its line.
fn csv_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Number(number) => number.to_string(),
        _ => {
            let text = value.as_str().map_or_else(|| ascii_json(value), |_| plain(value));
            let guard = if text.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
            format!("\"{guard}{}\"", text.replace('"', "\"\""))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_in_a_csv_cell_stays_text() {
        assert_eq!(csv_cell(&json!("=1+\"2\"\n")), r#""'=1+""2""\n""#);
        assert_eq!(csv_cell(&json!({ "Text": "a,\nb" })), r#""{""Text"":""a,\nb""}""#);
        assert_eq!(csv_cell(&json!(-5)), "-5");
    }
}
