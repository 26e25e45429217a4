//! A proxy between the gateway and the simulator, which drops or alters messages.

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
pub struct Intercepted<'a> {
    /// The id of its template, or on CCG and FIX the first character of its type.
    pub template: u16,
    pub to_exchange: bool,
    /// The exchange's endpoint: 0 is the first primary.
    pub endpoint: usize,
    /// How many orders have been sent, this one included.
    pub orders: u32,
    /// Its bytes after the header, or on CCG and FIX all of them.
    pub body: &'a mut [u8],
    pub dropped: bool,
}

/// What to do with each message.
pub type Alteration = fn(&mut Intercepted);

impl Intercepted<'_> {
    /// In a FIX message with all of the fields `given`, overwrites the field `old`.
    pub fn rewrite(&mut self, given: &[&str], old: &str, new: &str) {
        let text = String::from_utf8_lossy(self.body).into_owned();
        let find = |field: &str| text.find(&format!("\x01{field}\x01"));
        let Some(at) = find(old).filter(|_| given.iter().all(|it| find(it).is_some())) else {
            return;
        };
        self.body[at + 1..][..old.len()].copy_from_slice(new.as_bytes());
        let (summed, trailer) = self.body.split_at_mut(text.len() - FIX_TRAILER);
        let sum = summed.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
        trailer.copy_from_slice(format!("10={sum:03}\x01").as_bytes());
    }
}

const FIX_TRAILER: usize = "10=000\x01".len();

/// Makes the gateway of `setup` reach each endpoint of its first session, and of any drop copy,
/// through a relay.
pub fn interpose(setup: &mut Setup, alteration: Alteration) {
    let orders = Arc::new(AtomicU32::new(0));
    let copies = setup.others.iter_mut().filter(|venue| venue.instrument.is_empty());
    for venue in std::iter::once(&mut setup.venue).chain(copies) {
        for (endpoint, &target) in venue.listen.iter().enumerate() {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            venue.endpoints[endpoint] = listener.local_addr().unwrap().to_string();
            let (protocol, orders) = (venue.protocol, orders.clone());
            let relay = Relay { protocol, endpoint, target, orders, alteration, to_exchange: true };
            // A connection that the exchange refuses is closed.
            thread::spawn(move || listener.incoming().flatten().for_each(|it| _ = relay.join(&it)));
        }
    }
}

/// Reads the rest of a FIX message, and returns its length.
fn read_fix(from: &mut TcpStream, frame: &mut Vec<u8>) -> io::Result<usize> {
    while !frame[..frame.len().saturating_sub(4)].ends_with(b"\x0110=") {
        let mut byte = [0];
        from.read_exact(&mut byte)?;
        frame.extend(byte);
    }
    Ok(frame.len())
}

#[derive(Clone)]
struct Relay {
    protocol: Protocol,
    endpoint: usize,
    target: SocketAddrV4,
    orders: Arc<AtomicU32>,
    alteration: Alteration,
    to_exchange: bool,
}

impl Relay {
    fn join(&self, member: &TcpStream) -> io::Result<()> {
        let exchange = &TcpStream::connect(self.target)?;
        for (from, to, to_exchange) in [(member, exchange, true), (exchange, member, false)] {
            let (mut from, mut to) = (from.try_clone()?, to.try_clone()?);
            let relay = Self { to_exchange, ..self.clone() };
            to.set_nodelay(true)?;
            thread::spawn(move || {
                while relay.pass_one(&mut from, &mut to).is_ok() {}
                to.shutdown(Shutdown::Both)
            });
        }
        Ok(())
    }

    fn pass_one(&self, from: &mut TcpStream, to: &mut TcpStream) -> io::Result<()> {
        let mut frame = vec![0; 4];
        from.read_exact(&mut frame)?;
        let little = |bytes: &[u8], at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let (length, header) = match self.protocol {
            Protocol::Ilink3 => (little(&frame, 0).into(), PREFIX + MessageHeader::LEN),
            Protocol::Twime => (usize::from(little(&frame, 0)) + 8, 8),
            Protocol::CcgBinary => (u16::from_be_bytes([frame[2], frame[3]]).into(), 0),
            Protocol::CcgConnect | Protocol::B3Fix => (read_fix(from, &mut frame)?, 0),
        };
        let read = frame.len();
        frame.resize(length, 0);
        from.read_exact(&mut frame[read..])?;
        let (template, order) = match self.protocol {
            Protocol::Ilink3 => (little(&frame, PREFIX + 2), NewOrderSingle514::TEMPLATE_ID),
            Protocol::Twime => (little(&frame, 2), NewOrderSingle::TEMPLATE_ID),
            Protocol::CcgBinary => (frame[0].into(), b'D'.into()),
            Protocol::CcgConnect | Protocol::B3Fix => {
                let kind = frame.windows(5).find(|it| it.starts_with(b"\x0135="));
                (kind.map_or(0, |it| it[4].into()), b'D'.into())
            }
        };
        self.orders.fetch_add(u32::from(template == order), SeqCst);
        let Self { endpoint, to_exchange, .. } = *self;
        let (orders, body) = (self.orders.load(SeqCst), &mut frame[header..]);
        let mut intercepted =
            Intercepted { template, to_exchange, endpoint, orders, body, dropped: false };
        (self.alteration)(&mut intercepted);
        if intercepted.dropped { Ok(()) } else { to.write_all(&frame) }
    }
}
