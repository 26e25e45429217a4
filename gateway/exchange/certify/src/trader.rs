//! The client that a case trades through, and what it has been told.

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
pub(crate) struct Story {
    pub reports: Vec<Report>,
    /// How many of them are evidence already.
    pub read: usize,
}

impl Story {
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
pub(crate) struct Trader {
    /// One for each order that it has sent.
    pub stories: BTreeMap<RequestId, Story>,
    /// The drop copies, by the exchange's id for their order.
    pub copies: BTreeMap<u64, Story>,
    pub tally: Tally,
    pub flow: Option<OrderFlow>,
    client: Option<Client>,
    last_stamp: u64,
}

impl Trader {
    /// Attaches to the first gateway that starts, and stays with that across its restarts.
    pub fn attach(&mut self, home: &DataDirectory) -> Result<()> {
        if self.client.is_none() {
            self.client = Some(Client::connect(CLIENT, home.client_socket())?);
        }
        Ok(())
    }

    pub fn is_attached(&self) -> bool {
        self.client.as_ref().is_some_and(Client::is_attached)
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
        self.client.as_mut().context("the gateway is not running")?.request_as(id, action)?;
        self.stories.entry(order).or_default();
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
        while let Some(client) = &mut self.client
            && let Some(report) = client.poll()?
        {
            // A first logon can fetch reports on the orders of an earlier run, which have no story.
            if report.copy_of.is_some() {
                self.copies.entry(report.order.venue_id).or_default().reports.push(report.clone());
            } else if let Some(story) = self.stories.get_mut(&report.order.id) {
                story.reports.push(report.clone());
                self.tally.take(&report)?;
            }
        }
        Ok(())
    }
}
