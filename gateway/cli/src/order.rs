//! `postern order`: the client `cli`.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use postern_api::{Kind, Name, OrderState, Price, Report, RequestId, Side, Terms, TimeInForce};
use postern_client::{Client, Options};
use postern_node::admin::{Request, SessionCommand};
use postern_node::{Config, Home};
use serde_json::{Value, json};

use crate::output::{Output, plain};
use crate::{Node, operate};

const CLIENT: &str = "cli";
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Subcommand)]
pub enum Order {
    /// Send one limit order, and print its first answer
    New {
        #[command(flatten)]
        node: Node,
        /// Its name in the configuration
        #[arg(long)]
        instrument: Name,
        /// buy or sell
        #[arg(long)]
        side: Side,
        /// How much
        #[arg(long)]
        qty: u64,
        /// The worst price, as a decimal
        #[arg(long, allow_negative_numbers = true)]
        price: Price,
        /// day, gtc, ioc or fok
        #[arg(long, default_value = "day")]
        tif: TimeInForce,
        /// The order's id. One that was used before sends nothing, and prints that order's state
        #[arg(long, value_parser = order_id())]
        id: Option<u64>,
    },
    /// Cancel an order
    Cancel {
        #[command(flatten)]
        node: Node,
        /// The id that the order was first sent with
        #[arg(long, value_parser = order_id())]
        id: u64,
    },
    /// Change an order's quantity, its price or both
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Replace {
        #[command(flatten)]
        node: Node,
        /// The id that the order was first sent with
        #[arg(long, value_parser = order_id())]
        id: u64,
        /// The new total quantity, fills included
        #[arg(long, group = "change")]
        qty: Option<u64>,
        /// The new price
        #[arg(long, group = "change", allow_negative_numbers = true)]
        price: Option<Price>,
    },
    /// Cancel every client's orders, with one message to each venue
    CancelAll(crate::session::Sessions),
    /// List today's orders, of every client
    List(Node),
}

fn order_id() -> clap::builder::RangedU64ValueParser {
    (1..RequestId::CHANGES).into()
}

impl Order {
    pub fn run(self, out: &mut Output) -> Result<()> {
        match self {
            Self::New { node, instrument, side, qty, price, tif, id } => {
                let terms = Terms::limit(instrument, side, qty, price).with_tif(tif);
                ask(&node, out, |client| match id.map(RequestId) {
                    Some(id) => client.send_as(id, terms).map(|()| id),
                    None => client.send(terms),
                })
            }
            Self::Cancel { node, id } => ask(&node, out, |client| client.cancel(RequestId(id))),
            Self::Replace { node, id, qty, price } => {
                ask(&node, out, |client| client.replace(RequestId(id), qty, price))
            }
            Self::CancelAll(sessions) => sessions.command(SessionCommand::CancelAll),
            Self::List(node) => operate::call(&node.load()?, &Request::Orders, |order| {
                out.put(&order, describe(&order))
            }),
        }
    }
}

/// Attaches to whichever node is primary.
fn attach(config: &Config) -> Result<Client> {
    let mut options = Options::new(CLIENT).socket(Home::new(&config.data).client_socket());
    if let Some(pair) = &config.pair {
        let key = config.client(CLIENT.parse()?).and_then(|client| client.key.as_ref());
        options = match (&pair.peer_data, pair.peer_clients.zip(key)) {
            (Some(data), _) => options.socket(Home::new(data).client_socket()),
            (None, Some((address, key))) => options.tcp(address, key),
            (None, None) => options,
        };
    }
    Ok(options.connect()?)
}

fn ask(
    node: &Node,
    out: &mut Output,
    send: impl FnOnce(&mut Client) -> Result<RequestId, postern_client::Error>,
) -> Result<()> {
    let mut client = attach(&node.load()?)?;
    let (id, started) = (send(&mut client)?, Instant::now());
    let answers =
        |report: &Report| report.request == Some(id) && report.kind != Kind::ChangePending;
    let report = loop {
        let report = client.wait(PATIENCE.saturating_sub(started.elapsed()))?.with_context(|| match id.is_order() {
            true => format!("order {id} has had no answer yet; to learn it without a second order, repeat with --id {id}"),
            false => "the request has had no answer yet; `postern order list` will show it".into(),
        })?;
        if answers(&report) {
            break report;
        }
    };
    let order = json!(report);
    if report.order.terms.instrument != Name::default() || out.json {
        out.put(&order, describe(&order))?;
    }
    if report.kind == Kind::ChangeRejected
        || matches!(report.order.state, OrderState::Rejected | OrderState::Unknown)
    {
        let subject = format!("order {} {}", report.order.id, report.order.terms.instrument);
        bail!(
            "{} is refused: {}",
            if id.is_order() { subject.trim() } else { "the change" },
            plain(&order["reason"])
        );
    }
    Ok(())
}

/// An order, from its JSON, as one line.
pub fn describe(order: &Value) -> String {
    let [id, side, qty, instrument, price, tif, state, filled] =
        ["id", "side", "qty", "instrument", "price", "tif", "state", "filled"]
            .map(|key| plain(&order[key]));
    let client = order["client"].as_str().map_or(String::new(), |client| format!("{client} "));
    let reason =
        order.get("reason").map_or(String::new(), |reason| format!(" ({})", plain(reason)));
    format!(
        "{client}order {id}: {side} {qty} {instrument} at {price}, {tif}: {state}, {filled} filled{reason}"
    )
}
