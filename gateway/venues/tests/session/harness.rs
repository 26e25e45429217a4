//! A session of any protocol, with a stand-in for the engine that records all it is given.

use postern_api::session::{ClOrdId, Now, SealedPasswords, SessionRecord};
use postern_api::{RequestId, Side, Terms};
use postern_venues::{
    ConnectSettings, Encoded, Event, Gate, Host, Listing, Notice, OrderRequest, Outbound, Protocol,
    RecoveryEvent, Restart, Session, Settings, ilink3,
};

pub const NOW: Now = Now { wall: 1_767_225_600_123_456_789, mono: 0 };
pub const PASSWORD: &str = "Sesame12";
/// More steps than releasing every held message takes.
const STEPS_MAX: usize = 10_000;

#[derive(Default)]
pub struct Recorder {
    pub sent: Vec<Vec<u8>>,
    /// What would be journalled, of both directions.
    pub shown: Vec<u8>,
    /// The passwords, as they were last journalled.
    pub sealed: Option<SealedPasswords>,
    pub events: Vec<Event>,
    pub recovery: Vec<RecoveryEvent>,
    pub notices: Vec<Notice>,
}

impl Host for Recorder {
    fn write(&mut self, bytes: &[u8], shown: &[u8], _: Gate) {
        self.sent.push(bytes.to_vec());
        self.shown.extend_from_slice(shown);
    }

    fn event(&mut self, event: Event) {
        self.events.push(event);
    }

    fn recovery(&mut self, event: RecoveryEvent) {
        self.recovery.push(event);
    }

    fn keep(&mut self, sealed: SealedPasswords) {
        self.shown.extend(sealed.0);
        self.sealed = Some(sealed);
    }

    fn notice(&mut self, notice: Notice) {
        self.notices.push(notice);
    }
}

/// The one instrument of a session.
pub fn listing(protocol: Protocol) -> Listing {
    if protocol.is_fix() {
        return Listing { symbol: "PETR4".parse().unwrap(), ..Listing::default() };
    }
    let (symbol, market, currency) = match protocol {
        Protocol::CcgBinary => ("FR0000120271", "XPAR", "EUR".parse().unwrap()),
        _ => ("CNYRUB_TOM", "CETS", Default::default()),
    };
    let (symbol, market) = (symbol.parse().unwrap(), market.parse().unwrap());
    Listing { symbol, market, currency, ..Listing::default() }
}

/// The least that a protocol needs, and the lines of `more`.
pub fn settings(protocol: Protocol, more: &str) -> Settings {
    const FIX: &str = "sender_comp_id = 'US'\ntarget_comp_id = 'THEM'\ntrader = 'ANA'";
    let least = match protocol {
        Protocol::Ilink3 => {
            "access_key_id = 'KEYID'\nsession_id = 'ABC'\nfirm_id = '007'\nsender_id = 'S'\n\
             location = 'US,IL'\nparties = { id = 1 }\n\
             system_name = 'Gateway'\nsystem_version = '1.0'\nsystem_vendor = 'Acme'"
        }
        Protocol::Twime => "username = 'MD01'\naccount = 'L00+4190B37B'",
        Protocol::CcgBinary => "member = 'MEMBER'\ncapacity = 'house'",
        Protocol::CcgConnect => FIX,
        Protocol::B3Fix => &format!("{FIX}\nfirm = '100'"),
    };
    let mut settings = Settings::parse(protocol, &format!("{least}\n{more}")).unwrap();
    let secret = ilink3::Secret::spell(&(0xe0..=0xff).collect::<Vec<u8>>());
    settings.set_secret(if protocol == Protocol::Ilink3 { &secret } else { PASSWORD }).unwrap();
    settings.listings_mut().insert(listing(protocol).id(), listing(protocol));
    settings
}

/// The ClOrdID of a client's order.
pub fn cl_ord_id(id: u64) -> ClOrdId {
    ClOrdId::new(1, RequestId(id))
}

/// An order to buy 1 at 8.8.
pub fn order_request(protocol: Protocol, id: ClOrdId) -> OrderRequest {
    OrderRequest {
        cl_ord_id: id,
        order: id,
        previous: id,
        traded: 0,
        venue_id: 0,
        security_id: listing(protocol).id(),
        terms: Terms::limit("DEMO".parse().unwrap(), Side::Buy, 1, "8.8".parse().unwrap()),
        operator: Default::default(),
    }
}

/// The record of a session that has begun this stream, and has had no business message in it.
pub fn stream(stream: u64) -> SessionRecord {
    let unused = SessionRecord { next_out: 1, next_in: 1, week: 1, ..SessionRecord::default() };
    SessionRecord { stream, attempted: stream, ..unused }
}

pub struct Harness {
    pub protocol: Protocol,
    pub session: Session,
    pub host: Recorder,
    pub now: Now,
    /// What has come and is not yet a whole frame.
    pub inbox: Vec<u8>,
}

impl Harness {
    /// A session that carries on from `numbers`, and has not connected.
    pub fn new(protocol: Protocol, more: &str, numbers: SessionRecord, restart: Restart) -> Self {
        let endpoints = vec!["127.0.0.1:1".parse().unwrap()];
        let connect =
            ConnectSettings { endpoints, reconnect_ms: 1, timeout_ms: 1000, keep_alive_ms: 30_000 };
        let mut session = Session::new(connect, settings(protocol, more));
        session.resume(&numbers, restart);
        Self { protocol, session, host: Recorder::default(), now: NOW, inbox: Vec::new() }
    }

    /// A session that has sent its first logon message ever.
    pub fn connected(protocol: Protocol, more: &str) -> Self {
        let mut harness = Self::new(protocol, more, SessionRecord::default(), Restart::Clean);
        harness.connect();
        harness
    }

    /// Connects and sends the first logon message, if the session wants a connection.
    pub fn connect(&mut self) {
        while let Some(wire) = self.session.poll_connection(self.now) {
            self.inbox.clear();
            if let postern_venues::ConnectionCommand::Connect(..) = wire {
                self.session.handle_connected(1, self.now, &mut self.host);
            }
        }
    }

    /// Takes bytes from the venue, as the engine does.
    pub fn hear(&mut self, bytes: &[u8]) {
        self.inbox.extend_from_slice(bytes);
        while let Some(length) = self.session.frame(&self.inbox).map(<[u8]>::len) {
            assert_ne!(length, 0, "an empty frame would be taken for ever");
            let mut frame: Vec<u8> = self.inbox.drain(..length).collect();
            self.session.blank(&mut frame);
            self.host.shown.extend_from_slice(&frame);
            self.session.handle_frame(&frame, self.now, &mut self.host);
            self.wait(0);
        }
    }

    /// Lets time pass, and then the session do all that is due.
    pub fn wait(&mut self, nanoseconds: u64) {
        self.now = Now { wall: self.now.wall + nanoseconds, mono: self.now.mono + nanoseconds };
        let rests = (0..STEPS_MAX).any(|_| !self.session.poll(self.now, &mut self.host));
        assert!(rests, "it never comes to rest, at {:?}", self.session.save());
    }

    /// Sends a business message, and returns its bytes.
    pub fn send(&mut self, message: Outbound) -> Vec<u8> {
        self.session.check(message).unwrap();
        if matches!(message, Outbound::New(_) | Outbound::Cancel(_) | Outbound::Replace(_)) {
            let Encoded { bytes, number, gate } = self.session.encode(message, self.now);
            self.host.write(bytes, bytes, gate);
            self.session.mark_sent(number, self.now);
        } else {
            self.session.send_mass_request(message, self.now, &mut self.host);
        }
        self.host.sent.last().unwrap().clone()
    }

    /// The connection breaks.
    pub fn cut(&mut self) {
        let fault = postern_venues::Fault::new("connection reset");
        self.session.handle_closed(fault, self.now, &mut self.host);
    }
}
