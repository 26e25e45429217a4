//! The subject `postern`: the client library, a gateway process and the simulated exchange.

use anyhow::{Result, anyhow, ensure};
use postern_api::{Kind, Terms};
use postern_client::{Client, Error};
use postern_hw::cpu::Idle;
use postern_hw::net::Transport;
use postern_rig::Rig;
use postern_sim::{Config, Query, Server};

use super::load::Subject;
use super::stamps::{Stamping, Stamps};

pub struct Postern<T> {
    client: Client,
    exchange: Server<Stamping<T>>,
    stamps: Stamps,
}

impl<T: Transport> Postern<T> {
    /// Serves the rig's exchange on `transport`, starts its gateway, and attaches to that.
    pub fn start(rig: &mut Rig, exchange: Config, transport: T, stamps: Stamps) -> Result<Self> {
        let transport = Stamping::new(transport, stamps.clone());
        let mut exchange = Server::new(exchange, transport, stamps.reading())?;
        rig.start_node(0)?;
        let client = std::thread::scope(|scope| {
            let attaching = scope.spawn(|| rig.wait_ready().and_then(|_| rig.client("strategy")));
            let mut idle = Idle::backoff();
            while !attaching.is_finished() {
                idle.after(exchange.poll(stamps.reading()));
            }
            attaching.join().map_err(|_| anyhow!("the client has died"))?
        })?;
        Ok(Self { client, exchange, stamps })
    }
}

impl<T: Transport> Subject for Postern<T> {
    fn name(&self) -> &'static str {
        "postern"
    }

    fn stamps(&self) -> &Stamps {
        &self.stamps
    }

    fn send(&mut self, terms: Terms) -> Result<bool> {
        match self.client.send(terms) {
            Err(Error::Busy) => Ok(false),
            sent => Ok(sent.map(|_| true)?),
        }
    }

    fn poll(&mut self) -> Result<()> {
        self.exchange.poll(self.stamps.reading());
        while let Some(report) = self.client.poll()? {
            self.stamps.mark_answer();
            ensure!(report.kind == Kind::Accepted, "an order was not accepted: {report:?}");
        }
        Ok(())
    }

    fn audit(&mut self, orders: u64) -> Result<()> {
        let summary = self.exchange.control(Query::Summary, self.stamps.reading()).summary()?;
        let sound = (summary.arrivals, summary.open, summary.violations) == (orders, orders, 0);
        ensure!(sound, "{orders} orders were sent, and the exchange has {summary:?}");
        Ok(())
    }
}
