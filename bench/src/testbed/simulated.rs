//! The simulator as the exchange, for the protocols that the stub exchange does not speak.

use std::net::SocketAddrV4;

use anyhow::{Result, bail, ensure};
use postern_hw::net::{Conn, Listener, NetError, Stats, Transport, WithTransport};
use postern_sim::{Config, Query, Server};

use super::{ArrivalLog, Exchange};

/// Opens the simulator on a transport.
pub struct Opening(pub Config, pub ArrivalLog);

impl WithTransport for Opening {
    type Output = Result<Box<dyn Exchange>>;

    fn run<T: Transport + 'static>(self, transport: T) -> Self::Output {
        let Self(config, stamps) = self;
        let stamping = Stamping { transport, stamps: stamps.clone(), read_at: 0 };
        let server = Server::new(config, stamping, stamps.reading())?;
        Ok(Box::new(Simulated { server, stamps, arrivals: 0 }))
    }
}

struct Simulated<T> {
    server: Server<Stamping<T>>,
    stamps: ArrivalLog,
    arrivals: u64,
}

impl<T: Transport> Exchange for Simulated<T> {
    /// An order has arrived at the last read before the simulator counted it.
    fn poll(&mut self) -> Result<()> {
        if self.server.poll(self.stamps.reading()) != 0 {
            let (arrivals, read_at) = (self.server.arrivals(), self.server.transport().read_at);
            let new = arrivals - std::mem::replace(&mut self.arrivals, arrivals);
            self.stamps.arrived().extend((0..new).map(|_| read_at));
        }
        Ok(())
    }

    fn fill(&mut self) -> Result<()> {
        bail!("the simulator is not asked to fill")
    }

    fn verify(&mut self, orders: u64) -> Result<()> {
        let summary = self.server.control(Query::Summary, self.stamps.reading()).summary()?;
        let sound = (summary.arrivals, summary.open, summary.violations) == (orders, orders, 0);
        ensure!(sound, "{orders} orders were sent, and the exchange has {summary:?}");
        Ok(())
    }
}

/// The exchange's transport, which notes when it last had bytes to return.
struct Stamping<T> {
    transport: T,
    stamps: ArrivalLog,
    read_at: u64,
}

/// Passes methods on to the wrapped transport.
macro_rules! forward {
    ($(fn $name:ident($this:ident: $receiver:ty $(, $arg:ident: $type:ty)*) $(-> $out:ty)?;)*) => {$(
        fn $name($this: $receiver $(, $arg: $type)*) $(-> $out)? {
            $this.transport.$name($($arg),*)
        }
    )*};
}

impl<T: Transport> Transport for Stamping<T> {
    fn recv(&mut self, conn: Conn, buffer: &mut [u8]) -> Result<usize, NetError> {
        let length = self.transport.recv(conn, buffer)?;
        if length != 0 {
            self.read_at = self.stamps.now();
        }
        Ok(length)
    }

    forward! {
        fn poll(self: &mut Self, now: u64) -> usize;
        fn connect(self: &mut Self, to: SocketAddrV4, port: u16, now: u64) -> Result<Conn, NetError>;
        fn listen(self: &mut Self, on: SocketAddrV4) -> Result<Listener, NetError>;
        fn listening_on(self: &Self, listener: Listener) -> SocketAddrV4;
        fn unlisten(self: &mut Self, listener: Listener);
        fn accept(self: &mut Self, listener: Listener) -> Option<Conn>;
        fn is_connected(self: &mut Self, conn: Conn) -> Result<bool, NetError>;
        fn local_port(self: &Self, conn: Conn) -> u16;
        fn send(self: &mut Self, conn: Conn, bytes: &[u8], now: u64) -> Result<usize, NetError>;
        fn close(self: &mut Self, conn: Conn);
        fn abort(self: &mut Self, conn: Conn);
        fn forget(self: &mut Self, conn: Conn);
        fn announce(self: &mut Self, now: u64);
        fn stats(self: &Self) -> Stats;
    }
}
