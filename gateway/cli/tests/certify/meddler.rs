//! A relay between gateway and simulator that drops or alters messages.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddrV4, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use postern_rig::Setup;
use postern_venues::Protocol;
use postern_venues::ilink3::frame::PREFIX;
use postern_venues::ilink3::wire::{MessageHeader, NewOrderSingle514};
use postern_venues::twime::wire::NewOrderSingle;

/// A message on its way, in either direction.
pub struct Passing<'a> {
    /// The id of its template, or on CCG its type character.
    pub template: u16,
    pub to_exchange: bool,
    /// The exchange's endpoint: 0 is the first primary.
    pub endpoint: usize,
    /// How many orders have been sent, this one included.
    pub orders: u32,
    /// Its bytes after the header, or on CCG all of them.
    pub body: &'a mut [u8],
    pub dropped: bool,
}

/// What to do with each message.
pub type Meddling = fn(&mut Passing);

/// Makes the gateway of `setup` reach each endpoint through a relay.
pub fn interpose(setup: &mut Setup, meddle: Meddling) {
    let orders = Arc::new(AtomicU32::new(0));
    for (endpoint, &target) in setup.venue.listen.iter().enumerate() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        setup.venue.endpoints[endpoint] = listener.local_addr().unwrap().to_string();
        let relay = Relay {
            protocol: setup.venue.protocol,
            endpoint,
            target,
            orders: orders.clone(),
            meddle,
        };
        thread::spawn(move || listener.incoming().try_for_each(|member| relay.join(&member?)));
    }
}

#[derive(Clone)]
struct Relay {
    protocol: Protocol,
    endpoint: usize,
    target: SocketAddrV4,
    orders: Arc<AtomicU32>,
    meddle: Meddling,
}

impl Relay {
    fn join(&self, member: &TcpStream) -> io::Result<()> {
        let exchange = &TcpStream::connect(self.target)?;
        for (from, to, to_exchange) in [(member, exchange, true), (exchange, member, false)] {
            let (mut from, mut to, relay) = (from.try_clone()?, to.try_clone()?, self.clone());
            to.set_nodelay(true)?;
            thread::spawn(move || {
                while relay.pass_one(&mut from, &mut to, to_exchange).is_ok() {}
                to.shutdown(Shutdown::Both)
            });
        }
        Ok(())
    }

    fn pass_one(
        &self,
        from: &mut TcpStream,
        to: &mut TcpStream,
        to_exchange: bool,
    ) -> io::Result<()> {
        let mut frame = vec![0; 4];
        from.read_exact(&mut frame)?;
        let little = |bytes: &[u8], at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let (length, header) = match self.protocol {
            Protocol::Ilink3 => (little(&frame, 0).into(), PREFIX + MessageHeader::LEN),
            Protocol::Twime => (usize::from(little(&frame, 0)) + 8, 8),
            Protocol::CcgBinary => (u16::from_be_bytes([frame[2], frame[3]]).into(), 0),
        };
        frame.resize(length, 0);
        from.read_exact(&mut frame[4..])?;
        let (template, order) = match self.protocol {
            Protocol::Ilink3 => (little(&frame, PREFIX + 2), NewOrderSingle514::TEMPLATE_ID),
            Protocol::Twime => (little(&frame, 2), NewOrderSingle::TEMPLATE_ID),
            Protocol::CcgBinary => (frame[0].into(), b'D'.into()),
        };
        self.orders.fetch_add(u32::from(template == order), SeqCst);
        let (endpoint, orders) = (self.endpoint, self.orders.load(SeqCst));
        let body = &mut frame[header..];
        let mut passing = Passing { template, to_exchange, endpoint, orders, body, dropped: false };
        (self.meddle)(&mut passing);
        if passing.dropped { Ok(()) } else { to.write_all(&frame) }
    }
}
