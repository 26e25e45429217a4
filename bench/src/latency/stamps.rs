//! When orders reach the exchange, and when their answers reach the client.

use std::cell::{Ref, RefCell};
use std::net::SocketAddrV4;
use std::rc::Rc;

use postern_hw::clock::{Clock, Reading};
use postern_hw::net::{Conn, Listener, NetError, Stats, Transport};
use postern_venues::ilink3::frame;
use postern_venues::ilink3::wire::NewOrderSingle514;

/// One subject's times. Its clones share them, and the one clock that they are read from.
#[derive(Clone)]
pub struct Stamps(Rc<RefCell<Log>>);

struct Log {
    clock: Clock,
    arrived: Vec<u64>,
    answered: Vec<u64>,
}

impl Stamps {
    /// Takes and touches the memory for this many orders.
    pub fn new(orders: usize) -> Self {
        let [mut arrived, mut answered] = [vec![1; orders], vec![1; orders]];
        arrived.clear();
        answered.clear();
        Self(Rc::new(RefCell::new(Log { clock: Clock::new(), arrived, answered })))
    }

    pub fn reading(&self) -> Reading {
        self.0.borrow_mut().clock.now()
    }

    pub fn now(&self) -> u64 {
        self.reading().mono
    }

    pub fn mark_answer(&self) {
        let now = self.now();
        self.0.borrow_mut().answered.push(now);
    }

    pub fn arrived(&self) -> Ref<'_, [u64]> {
        Ref::map(self.0.borrow(), |log| &log.arrived[..])
    }

    pub fn answered(&self) -> Ref<'_, [u64]> {
        Ref::map(self.0.borrow(), |log| &log.answered[..])
    }
}

/// The exchange's transport, which marks the arrival of each order's last byte before the exchange
/// sees it. It follows one stream, so a reconnection spoils the count and fails the trial.
pub struct Stamping<T> {
    transport: T,
    stamps: Stamps,
    /// The start of a frame that is not yet whole.
    partial: Vec<u8>,
}

impl<T> Stamping<T> {
    pub fn new(transport: T, stamps: Stamps) -> Self {
        Self { transport, stamps, partial: Vec::new() }
    }

    fn mark_orders(&mut self, bytes: &[u8]) {
        let now = self.stamps.now();
        self.partial.extend_from_slice(bytes);
        let mut rest = &self.partial[..];
        while let Ok((message, _)) = frame::open(rest) {
            if NewOrderSingle514::decode(message).is_ok() {
                self.stamps.0.borrow_mut().arrived.push(now);
            }
            rest = &rest[frame::PREFIX + message.len()..];
        }
        self.partial.drain(..self.partial.len() - rest.len());
    }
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
            self.mark_orders(&buffer[..length]);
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

#[cfg(test)]
mod tests {
    use postern_venues::ilink3::wire::{NewOrderSingle514Encoder, Sequence506Encoder};

    use super::*;

    fn framed(encode: impl FnOnce(&mut [u8]) -> usize) -> Vec<u8> {
        let mut body = [0; 256];
        let length = encode(&mut body);
        [&((frame::PREFIX + length) as u16).to_le_bytes(), &[0xFE, 0xCA], &body[..length]].concat()
    }

    #[test]
    fn an_order_arrives_with_its_last_byte_wherever_the_stream_is_cut() {
        let order = framed(|body| NewOrderSingle514Encoder::new(body).unwrap().finish());
        let keep_alive = framed(|body| Sequence506Encoder::new(body).unwrap().finish());
        let stream = [&order[..], &keep_alive, &order].concat();
        for cut in 0..stream.len() {
            let mut stamping = Stamping::new((), Stamps::new(2));
            stamping.mark_orders(&stream[..cut]);
            assert_eq!(stamping.stamps.arrived().len(), usize::from(cut >= order.len()));
            stamping.mark_orders(&stream[cut..]);
            assert_eq!(stamping.stamps.arrived().len(), 2);
        }
    }
}
