//! `postern order`: the client `cli`.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use postern_api::{
    Account, Date, Kind, Location, Name, Operator, OperatorId, OrderState, OrderType, Price,
    Report, RequestId, Side, Terms, TimeInForce,
};
use postern_client::{Client, Options};
use postern_node::admin::{self, Request, SessionCommand};
use postern_node::{Config, DataDirectory};
use serde_json::{Value, json};

use crate::output::{Output, plain};
use crate::{Node, Usage, operate};

const CLIENT: &str = "cli";
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Subcommand)]
pub enum Order {
    /// Send one order, and print its first answer
    New(New),
    /// Cancel an order
    Cancel {
        #[command(flatten)]
        node: Node,
        /// The id that the order was first sent with
        #[arg(long, value_parser = order_id())]
        id: u64,
        /// Whose order it is, if not `cli`'s. The command then waits until it is gone
        #[arg(long, value_name = "NAME", conflicts_with_all = ["operator", "location"])]
        client: Option<Name>,
        #[command(flatten)]
        person: Person,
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
        #[command(flatten)]
        person: Person,
    },
    /// Cancel every client's orders, and fail unless they are gone
    CancelAll(crate::session::Sessions),
    /// Say how an order ended whose end is unknown, so that it stops counting against the limits
    Resolve(Resolve),
    /// List today's orders, of every client
    List(Node),
}

#[derive(clap::Args)]
pub struct New {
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
    #[arg(long, allow_negative_numbers = true, required_unless_present = "kind")]
    price: Option<Price>,
    /// limit, market, stop or stop-limit [default: limit]
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<OrderType>,
    /// The price that triggers a stop or stop-limit order
    #[arg(long, allow_negative_numbers = true)]
    stop: Option<Price>,
    /// day, gtc, gtd, ioc or fok [default: day, gtd with --expiry, or ioc with --flatten]
    #[arg(long)]
    tif: Option<TimeInForce>,
    /// The last day of a gtd order, such as 2027-03-19
    #[arg(long, value_name = "DATE")]
    expiry: Option<Date>,
    /// How much the book shows at a time
    #[arg(long, value_name = "QTY", value_parser = clap::value_parser!(u32).range(1..))]
    display: Option<u32>,
    /// The least that an ioc or fok order may trade
    #[arg(long, value_name = "QTY", value_parser = clap::value_parser!(u32).range(1..))]
    min_qty: Option<u32>,
    /// One of the client's accounts [default: its first]
    #[arg(long)]
    account: Option<Account>,
    /// The order's id. One that was used before sends nothing, and prints that order's state
    #[arg(long, value_parser = order_id())]
    id: Option<u64>,
    /// Send it even if a kill switch is on, but only if it brings the position towards zero
    #[arg(long)]
    flatten: bool,
    #[command(flatten)]
    person: Person,
}

#[derive(clap::Args)]
pub struct Resolve {
    #[command(flatten)]
    node: Node,
    /// The id that the order was first sent with
    #[arg(long, value_parser = order_id(), required_unless_present = "all")]
    id: Option<u64>,
    /// Whose order it is
    #[arg(long, value_name = "NAME", default_value = CLIENT)]
    client: Name,
    /// Every such order of every client, none of which traded more than is booked
    #[arg(long, conflicts_with_all = ["id", "client", "filled"])]
    all: bool,
    /// How much of it traded in all [default: what is booked]
    #[arg(long, value_name = "QTY")]
    filled: Option<u64>,
    /// The price of what is not booked yet [default: the order's]
    #[arg(long, requires = "filled", allow_negative_numbers = true)]
    price: Option<Price>,
    /// How you know, for the journal
    #[arg(long, value_name = "TEXT", default_value = "no reason given", value_parser = reason)]
    reason: String,
}

fn reason(text: &str) -> Result<String, &'static str> {
    (text.len() <= 500).then(|| text.to_owned()).ok_or("it may have up to 500 bytes")
}

// Who is typing. A doc comment here would replace the help of the commands that include it.
#[derive(clap::Args)]
pub struct Person {
    /// Your operator id, for a venue that asks [default: that of the client `cli`]
    #[arg(long, value_name = "ID")]
    operator: Option<OperatorId>,
    /// Where you are, such as GB or US,IL [default: that of the client `cli`]
    #[arg(long)]
    location: Option<Location>,
}

impl Person {
    /// A request from the command line is always manual.
    fn operator(&self) -> Operator {
        let (id, location) = (self.operator.unwrap_or_default(), self.location.unwrap_or_default());
        Operator { id, location, manual: Some(true) }
    }
}

impl New {
    fn terms(&self) -> Result<Terms, Usage> {
        let kind = self.kind.unwrap_or_default();
        for (flag, wanted, given) in
            [("price", kind.has_price(), self.price), ("stop", kind.has_stop(), self.stop)]
        {
            if wanted != given.is_some() {
                let verb = if wanted { "needs" } else { "takes no" };
                return Err(Usage(format!("a {kind} order {verb} --{flag}")));
            }
        }
        let mut terms =
            Terms::limit(self.instrument, self.side, self.qty, self.price.unwrap_or_default());
        terms.order_type = kind;
        terms.stop = self.stop.unwrap_or_default();
        terms.display = self.display.unwrap_or(0);
        terms.account = self.account.unwrap_or_default();
        terms.min_qty = self.min_qty.unwrap_or(0);
        let terms = self.expiry.map_or(terms, |last_day| terms.with_expiry(last_day));
        let tif = self.tif.or(self.flatten.then_some(TimeInForce::Ioc));
        Ok(tif.map_or(terms, |tif| terms.with_tif(tif)))
    }
}

fn order_id() -> clap::builder::RangedU64ValueParser {
    (1..RequestId::CHANGES).into()
}

impl Order {
    pub fn run(self, out: &mut Output) -> Result<()> {
        match self {
            Self::New(new) => {
                let terms = new.terms()?;
                submit(&new.node, &new.person, out, |client| {
                    if new.flatten {
                        let permit = Request::PermitFlattening(CLIENT.parse()?);
                        operate::call(&new.node.load()?, &permit, |_| Ok(()))?;
                    }
                    Ok(match new.id.map(RequestId) {
                        Some(id) => client.send_as(id, terms).map(|()| id),
                        None => client.send(terms),
                    }?)
                })
            }
            Self::Cancel { node, id, client: Some(client), .. } => {
                show(&node, &Request::Cancel { client, id }, out)
            }
            Self::Cancel { node, id, client: None, person } => {
                submit(&node, &person, out, |client| Ok(client.cancel(RequestId(id))?))
            }
            Self::Resolve(Resolve { node, id, client, filled, price, reason, .. }) => {
                let order = id.map(|id| (client, id));
                show(&node, &Request::Resolve { order, filled, price, reason }, out)
            }
            Self::Replace { node, id, qty, price, person } => {
                submit(&node, &person, out, |client| {
                    Ok(client.replace(RequestId(id), qty, price)?)
                })
            }
            Self::CancelAll(sessions) => sessions.command(SessionCommand::CancelAll),
            Self::List(node) => show(&node, &Request::Orders, out),
        }
    }
}

/// Prints the orders that answer an operator's request. It works even if the file is broken.
fn show(node: &Node, request: &Request, out: &mut Output) -> Result<()> {
    let socket = operate::primary(&Config::data_directories(&node.config)?);
    admin::call(&socket, request, |order| out.put(&order, describe(&order)))
}

/// Attaches to whichever node is primary.
fn attach(config: &Config, operator: Operator) -> Result<Client> {
    let mut options = Options::new(CLIENT).socket(DataDirectory::new(&config.data).client_socket());
    if let Some(pair) = &config.pair {
        let key = config.client(CLIENT.parse()?).and_then(|client| client.key.as_ref());
        options = match (&pair.peer_data, pair.peer_clients.zip(key)) {
            (Some(data), _) => options.socket(DataDirectory::new(data).client_socket()),
            (None, Some((address, key))) => options.tcp(address, key),
            (None, None) => options,
        };
    }
    Ok(options.operator(operator).connect()?)
}

fn submit(
    node: &Node,
    person: &Person,
    out: &mut Output,
    send: impl FnOnce(&mut Client) -> Result<RequestId>,
) -> Result<()> {
    let mut client = attach(&node.load()?, person.operator())?;
    let (id, started) = (send(&mut client)?, Instant::now());
    let answers =
        |report: &Report| report.request == Some(id) && report.kind != Kind::ChangePending;
    let report = loop {
        let report = client.wait(ANSWER_TIMEOUT.saturating_sub(started.elapsed()))?.with_context(|| match id.is_order() {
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
        let subject = if id.is_order() { subject.trim() } else { "the change" };
        bail!("{subject} is refused: {}", plain(&order["reason"]));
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
    let price =
        if order["type"] == "market" || order["type"] == "stop" { "market" } else { &price };
    let extras = [
        ("stop", "stop"),
        ("expiry", "until"),
        ("display", "showing"),
        ("min_qty", "at least"),
        ("account", "for"),
    ];
    let extra = |(key, word)| Some(format!(", {word} {}", plain(order.get(key)?)));
    let extras: String = extras.into_iter().filter_map(extra).collect();
    format!(
        "{client}order {id}: {side} {qty} {instrument} at {price}, {tif}{extras}: {state}, {filled} filled{reason}"
    )
}
