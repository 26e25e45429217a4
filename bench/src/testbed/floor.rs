//! The subjects `floor` and `bare`: the gateway's rings, device and sizes of message, with no logic
//! between them. `floor` has its TCP stack too.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, anyhow};
use postern_api::protocol::Buffer;
use postern_api::{Action, Order, Report, Request, RequestId, Terms};
use postern_hw::clock::Clock;
use postern_hw::cpu;
use postern_hw::memory::Region;
use postern_hw::net::{self, Kind, RawPort, Transport, WithTransport};
use postern_hw::ring::{self, Consumer, Producer};
use postern_rig::{Process, Setup, until};
use postern_venues::Protocol;
use postern_venues::ilink3::{frame, wire};

use super::pipe::{Bare, End, Pipe, Tcp, listen};
use super::responder::framed;
use super::{ArrivalLog, ClientEnd, Exchange, StubExchange, Subject, Testbed};
use crate::market;

/// As large as a client's own, for requests and for reports.
const RINGS: [usize; 2] = [256 << 10, 2 << 20];

/// The harness's ends of a pair of rings in shared memory, and the process at the others.
pub struct Peer {
    pub requests: Producer,
    pub reports: Consumer,
    pub process: Process,
}

impl Peer {
    /// Starts `command` with the rings' paths as its last arguments. Polls `stub` until it is up.
    pub fn start(
        mut command: Command,
        log: &Path,
        mut stub: Option<&mut StubExchange>,
    ) -> Result<Self> {
        let memory = tempfile::tempdir_in("/dev/shm")?;
        let mut ring = |name: &str, capacity| -> Result<_> {
            let mut region = Region::create(memory.path().join(name), ring::region_len(capacity))?;
            ring::format(&mut region, 0);
            command.arg(memory.path().join(name));
            Ok(region)
        };
        let (requests, reports) = (ring("requests", RINGS[0])?, ring("reports", RINGS[1])?);
        let (requests, reports) = (Producer::attach(requests)?, Consumer::attach(reports)?);
        let mut process = Process::spawn(&mut command, log)?;
        until("a subject to connect", || {
            process.ensure_running()?;
            let served = stub.as_mut().map_or(Ok(true), |it| it.poll().map(|()| it.is_up()))?;
            Ok((served && reports.beat() != 0).then_some(()))
        })?;
        process.pause(true)?;
        Ok(Self { requests, reports, process })
    }
}

impl Testbed {
    /// With `tcp`, the floor; without, bare frames on DPDK.
    pub fn floor(&mut self, transport: Kind, tcp: bool) -> Result<Subject> {
        let (mut setup, stamps) = (Setup::new(Protocol::Ilink3, false)?, ArrivalLog::default());
        let (device, address) =
            (self.wire(&mut setup, transport)?, tcp.then_some(setup.venue.listen[0]));
        let fills = self.remote.is_none();
        let pipe = fills.then(|| listen(&device, address)).transpose()?;
        let mut stub = pipe.map(|pipe| StubExchange::ilink3(pipe, true, &stamps));
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["floor", &setup.transport_toml[0], &self.cores.trading.to_string()]);
        command.args(tcp.then(|| format!("--dial={}", setup.venue.endpoints[0])));
        let peer = Peer::start(command, &self.path("log"), stub.as_mut())?;
        let (action, mut buffer): (_, Buffer) = (Action::New(market::resting(0)), [0; _]);
        let length = Request::new(RequestId(1), action).encode(&mut buffer);
        let client = Box::new(Relayed { peer, request: buffer[..length].to_vec(), buffer });
        let exchange = stub.map(|stub| Box::new(stub) as Box<dyn Exchange>);
        let name = if tcp { "floor" } else { "bare" };
        Ok(Subject { fills, ..Subject::new(name, transport, client, exchange, stamps) })
    }
}

struct Relayed {
    peer: Peer,
    request: Vec<u8>,
    buffer: Buffer,
}

impl ClientEnd for Relayed {
    #[inline]
    fn send(&mut self, _: &Terms) -> Result<bool> {
        Ok(self.peer.requests.push(&self.request))
    }

    #[inline]
    fn poll(&mut self) -> Result<bool> {
        Ok(self.peer.reports.pop_into(&mut self.buffer)?.is_some())
    }

    fn pause(&mut self, paused: bool) -> Result<()> {
        self.peer.process.pause(paused)
    }
}

/// The process in the middle.
#[derive(clap::Args)]
pub struct Floor {
    /// The lines of a `[transport]`.
    transport: String,
    core: usize,
    requests: PathBuf,
    reports: PathBuf,
    #[arg(long)]
    dial: Option<std::net::SocketAddrV4>,
}

struct Connecting<'a>(&'a Floor, End);

impl WithTransport for Connecting<'_> {
    type Output = Result<()>;

    fn run<T: Transport>(self, net: T) -> Result<()> {
        self.0.relay(Tcp::new(net, self.1))
    }
}

impl Floor {
    pub fn run(&self) -> Result<()> {
        let transport = toml::from_str(&self.transport)?;
        match self.dial {
            Some(to) => net::open(&transport, 4, Connecting(self, End::Connecting(to)))?,
            None => self.relay(Bare::new(RawPort::open(&transport)?)),
        }
    }

    /// Sends one ready-made order for each request, and one ready-made report for each answer.
    fn relay(&self, mut pipe: impl Pipe) -> Result<()> {
        cpu::pin(self.core)?;
        let mut requests = Consumer::attach(Region::open(&self.requests)?)?;
        let mut reports = Producer::attach(Region::open(&self.reports)?)?;
        let (mut order, mut report, mut request): (_, Buffer, Buffer) =
            (Vec::new(), [0; _], [0; _]);
        framed(&mut order, |body| Ok(wire::NewOrderSingle514Encoder::new(body)?.finish()))?;
        let length = Report::new(postern_api::Kind::Accepted, Order::default()).encode(&mut report);
        let (report, mut clock) = (&report[..length], Clock::new());
        until("the exchange", || Ok(pipe.is_up(clock.now().mono).then_some(())))?;
        postern_hw::memory::make_resident();
        reports.beat(1);
        let (mut inbox, mut held, mut unsent) = (vec![1; 128 << 10], 0, &order[..0]);
        loop {
            let now = clock.now().mono;
            if unsent.is_empty() && requests.pop_into(&mut request)?.is_some() {
                unsent = &order;
            }
            if !unsent.is_empty() {
                unsent = &unsent[pipe.send(unsent, now)?..];
            }
            let (end, mut start) = (held + pipe.receive(&mut inbox[held..], now)?, 0);
            while let Some(length) =
                frame::length(&inbox[start..end]).map_err(|it| anyhow!("{it}"))?
                && start + length <= end
                && reports.push(report)
            {
                start += length;
            }
            if start != 0 {
                inbox.copy_within(start..end, 0);
            }
            held = end - start;
        }
    }
}
