//! The client that a case trades through, and the reports that it has had.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use jiff::Timestamp;
use postern_api::{Action, Report, RequestId, Terms};
use postern_client::Client;
use postern_node::DataDirectory;
use postern_rig::Tally;
use serde_json::json;

use crate::configuration::CLIENT;
use crate::{Evidence, Source};

/// The reports on one order.
#[derive(Default)]
pub(crate) struct OrderReports {
    pub reports: Vec<Report>,
    /// How many of them are evidence already.
    pub read: usize,
}

impl OrderReports {
    /// The first report that is not evidence yet.
    pub fn next(&self) -> Option<&Report> {
        self.reports.get(self.read)
    }

    /// Makes evidence of the unread reports among the first `count`.
    pub fn read_up_to(&mut self, count: usize) -> impl Iterator<Item = Evidence> {
        let read = std::mem::replace(&mut self.read, count);
        self.reports[read..count].iter().map(|it| Evidence {
            time: Timestamp::from_nanosecond(it.time.into()).unwrap_or_default(),
            source: Source::Client,
            name: format!("{}{}", if it.copy_of.is_some() { "copy of " } else { "" }, it.kind),
            fields: json!(it),
        })
    }
}

/// Orders that the client sends at a steady pace, whatever becomes of them.
pub(crate) struct OrderFlow {
    pub terms: Terms,
    pub interval: Duration,
    pub due: Instant,
    /// Those that it has sent, oldest first.
    pub orders: Vec<RequestId>,
}

#[derive(Default)]
pub(crate) struct TestClient {
    /// One for each order that it has sent.
    pub orders: BTreeMap<RequestId, OrderReports>,
    /// The drop copies, by the exchange's id for their order.
    pub copies: BTreeMap<u64, OrderReports>,
    pub tally: Tally,
    pub flow: Option<OrderFlow>,
    connection: Option<Client>,
    last_stamp: u64,
}

impl TestClient {
    /// Attaches to the first gateway that starts, and stays with that across its restarts.
    pub fn attach(&mut self, data: &DataDirectory) -> Result<()> {
        if self.connection.is_none() {
            self.connection = Some(Client::connect(CLIENT, data.client_socket())?);
        }
        Ok(())
    }

    pub fn is_attached(&self) -> bool {
        self.connection.as_ref().is_some_and(Client::is_attached)
    }

    /// Returns the ids of the request and of its order.
    pub fn request(&mut self, action: Action) -> Result<(RequestId, RequestId)> {
        // The journal is new, but the exchange remembers the ids of the day's earlier runs.
        self.last_stamp = Timestamp::now().as_microsecond().unsigned_abs().max(self.last_stamp + 1);
        let (id, order) = match action {
            Action::New(_) => (RequestId(self.last_stamp), RequestId(self.last_stamp)),
            Action::CancelAll { .. } | Action::Reference(..) => unreachable!("no script has these"),
            Action::Cancel(order) | Action::Replace { order, .. } => {
                (RequestId(RequestId::CHANGES + self.last_stamp), order)
            }
        };
        self.connection.as_mut().context("the gateway is not running")?.request_as(id, action)?;
        self.orders.entry(order).or_default();
        Ok((id, order))
    }

    /// Sends the flow's next order, if one is due.
    pub fn keep_flowing(&mut self) -> Result<()> {
        let now = Instant::now();
        let Some(mut flow) = self.flow.take_if(|flow| flow.due <= now) else { return Ok(()) };
        let (order, _) = self.request(Action::New(flow.terms))?;
        flow.orders.push(order);
        flow.due = now + flow.interval;
        self.flow = Some(flow);
        Ok(())
    }

    /// Takes in whatever is new. Fails if a report is repeated.
    pub fn catch_up(&mut self) -> Result<()> {
        while let Some(connection) = &mut self.connection
            && let Some(report) = connection.poll()?
        {
            // A first logon can fetch reports on the orders of an earlier run, which are ignored.
            if report.copy_of.is_some() {
                self.copies.entry(report.order.venue_id).or_default().reports.push(report.clone());
            } else if let Some(received) = self.orders.get_mut(&report.order.id) {
                received.reports.push(report.clone());
                self.tally.take(&report)?;
            }
        }
        Ok(())
    }
}
