//! An exchange, a member, and the connection between them.

use postern_hw::clock::Reading;
use postern_hw::net::{Conn, NetError};
use postern_sim::ilink3::Settings;
use postern_sim::{
    Command, Config, Decoded, Exchanged, Fault, InstrumentConfig, Leg, OrderRecord, Protocol,
    Query, Reply, Rule, Server, SessionConfig, SessionState, Summary,
};
use serde_json::Value;

use crate::member::{LIQUID, Member, QUIET, REGISTERED, SECRET, SPREAD, take_messages};
use crate::pipes::Pipes;

pub const SESSION: &str = "cme";
pub const START: u64 = 1_767_225_600_000_000_000;

/// Asserts that there are just these messages, each with at least the fields given.
macro_rules! assert_heard {
    ($messages:expr, $($wanted:tt)*) => {
        $crate::rig::compare(&$messages, &serde_json::json!($($wanted)*))
    };
}

pub(crate) use assert_heard;

#[track_caller]
pub fn compare(messages: &[Value], wanted: &Value) {
    let wanted = wanted.as_array().unwrap();
    let ids: Vec<_> = messages.iter().map(|message| message["id"].to_string()).collect();
    assert_eq!(messages.len(), wanted.len(), "got templates {ids:?}");
    for (message, wanted) in messages.iter().zip(wanted) {
        for (field, value) in wanted.as_object().unwrap() {
            assert_eq!(message.get(field), Some(value), "{field} in {message}");
        }
    }
}

pub fn config(adjust: impl FnOnce(&mut SessionConfig, &mut Settings)) -> Config {
    let mut settings = Settings::new(SECRET.parse().unwrap(), "ABC", "007", "access");
    settings.party_details_ids.push(REGISTERED);
    // This lets a test name an order by its ClOrdID alone.
    settings.changes_without_order_id = true;
    let listen = vec!["127.0.0.1:0".parse().unwrap(); 2];
    let mut session = SessionConfig::new(SESSION, Protocol::Ilink3(settings.clone()), listen);
    adjust(&mut session, &mut settings);
    session.protocol = Protocol::Ilink3(settings);
    let listed = |name, id, price: &str| {
        InstrumentConfig::new(name, id, "0.01".parse().unwrap(), price.parse().unwrap())
    };
    let leg = |name: &str, ratio| Leg { instrument: name.to_owned(), ratio };
    let legs = vec![leg("QUIET", 1), leg("LIQUID", -2)];
    let instruments = vec![
        listed("QUIET", QUIET, "20"),
        InstrumentConfig { liquidity: true, ..listed("LIQUID", LIQUID, "20") },
        InstrumentConfig { legs, ..listed("SPREAD", SPREAD, "-20") },
    ];
    Config { sessions: vec![session], instruments, ..Config::default() }
}

/// Adds a session like the first. Its endpoints follow the earlier sessions'.
pub fn add_session(config: &mut Config, name: &str, adjust: impl FnOnce(&mut Settings)) {
    let mut session = SessionConfig { name: name.to_owned(), ..config.sessions[0].clone() };
    let Protocol::Ilink3(settings) = &mut session.protocol else { panic!("not iLink 3") };
    adjust(settings);
    config.sessions.push(session);
}

/// A scripted member of one protocol.
pub trait ScriptedMember: Default {
    const SESSION: &str;

    /// Takes the whole messages out of what the exchange sent. Each has its kind under `id`.
    fn take(bytes: &mut Vec<u8>) -> Vec<Value>;
    fn set_clock(&mut self, _wall: u64) {}
}

impl Default for Member {
    fn default() -> Self {
        Self::new(START)
    }
}

impl ScriptedMember for Member {
    const SESSION: &str = SESSION;

    fn take(bytes: &mut Vec<u8>) -> Vec<Value> {
        take_messages(bytes)
    }

    fn set_clock(&mut self, wall: u64) {
        self.time = self.time.max(wall);
    }
}

pub struct Rig<M = Member> {
    pub server: Server<Pipes>,
    pub pipes: Pipes,
    pub now: Reading,
    pub member: M,
    /// The connection that the member is using.
    pub conn: Conn,
}

impl Rig {
    pub fn connected() -> Self {
        Self::start(config(|_, _| {}))
    }

    pub fn established_in(config: Config) -> Self {
        let mut rig = Self::start(config);
        rig.log_on();
        rig
    }

    pub fn established_with(adjust: impl FnOnce(&mut SessionConfig, &mut Settings)) -> Self {
        Self::established_in(config(adjust))
    }

    /// Established, with the orders 1 to `count` resting.
    pub fn with_orders(count: u64) -> Self {
        let mut rig = Self::established();
        rig.ask(|m| (1..=count).flat_map(|id| m.order(id)).collect());
        rig
    }

    pub fn established() -> Self {
        Self::established_with(|_, _| {})
    }

    /// Negotiates the member's UUID and establishes. Returns the acknowledgement.
    #[track_caller]
    pub fn log_on(&mut self) -> Vec<Value> {
        self.member.seq = 1;
        assert_heard!(self.ask(Member::negotiate), [{"id": 501}]);
        let ack = self.ask(Member::establish);
        assert_heard!(ack, [{"id": 504}]);
        ack
    }
}

impl<M: ScriptedMember> Rig<M> {
    /// A member that is connected to the primary, and has said nothing.
    pub fn start(config: Config) -> Self {
        let (pipes, now) = (Pipes::default(), Reading { wall: START, mono: 0 });
        let server = Server::new(config, pipes.clone(), now).unwrap();
        Self { server, conn: pipes.connect_to(0), pipes, now, member: M::default() }
    }

    /// Opens another connection, and leaves the last one as it is.
    pub fn connect_to(&mut self, endpoint: u32) {
        self.conn = self.pipes.connect_to(endpoint);
    }

    /// Drops the connection without a Terminate, and opens another to the first endpoint.
    pub fn reconnect(&mut self) {
        self.pipes.pipe(self.conn).hung_up = true;
        self.settle();
        self.connect_to(0);
    }

    /// Sends without giving the exchange a turn.
    pub fn say(&mut self, message: impl FnOnce(&mut M) -> Vec<u8>) {
        self.pipes.pipe(self.conn).to_exchange.extend(message(&mut self.member));
    }

    pub fn ask(&mut self, message: impl FnOnce(&mut M) -> Vec<u8>) -> Vec<Value> {
        self.say(message);
        self.hear()
    }

    /// Everything that the exchange has to say.
    pub fn hear(&mut self) -> Vec<Value> {
        self.settle();
        M::take(&mut self.pipes.pipe(self.conn).to_member)
    }

    /// Checks that one mass cancel clears 100,000 orders, and tells a member who reads slowly.
    /// `reports` counts the orders that some bytes tell of.
    pub fn cancels_a_full_book(
        &mut self,
        order: impl Fn(&mut M, u64) -> Vec<u8>,
        mass_cancel: impl FnOnce(&mut M) -> Vec<u8>,
        reports: impl FnOnce(&[u8]) -> usize,
    ) {
        const ORDERS: u64 = 100_000;
        (1..=ORDERS).for_each(|id| self.say(|member| order(member, id)));
        self.settle();
        assert_eq!(self.summary().open, ORDERS);
        self.pipes.pipe(self.conn).to_member.clear();
        self.pipes.pipe(self.conn).window = Some(16 << 10);
        self.say(mass_cancel);
        let mut heard = Vec::new();
        while self.server.poll(self.now) > 0 {
            heard.append(&mut self.pipes.pipe(self.conn).to_member);
        }
        assert_eq!((reports(&heard) as u64, self.summary().cancelled), (ORDERS, ORDERS));
        assert_eq!((self.ended(), self.broken_rules()), (None, vec![]));
    }

    pub fn settle(&mut self) {
        while self.server.poll(self.now) > 0 {}
    }

    pub fn wait_ms(&mut self, ms: u64) -> Vec<Value> {
        self.now.mono += ms * 1_000_000;
        self.now.wall += ms * 1_000_000;
        self.member.set_clock(self.now.wall);
        self.hear()
    }

    pub fn ended(&self) -> Option<NetError> {
        self.pipes.pipe(self.conn).ended
    }

    pub fn control(&mut self, command: impl Into<Command>) -> Reply {
        self.server.control(command, self.now)
    }

    /// Gives a command that must succeed, and returns what the member then hears.
    #[track_caller]
    pub fn make(&mut self, command: Command) -> Vec<Value> {
        self.control(command).done().unwrap();
        self.hear()
    }

    #[track_caller]
    pub fn inject(&mut self, fault: Fault) -> Vec<Value> {
        self.make(Command::inject(M::SESSION, fault))
    }

    pub fn ledger(&mut self) -> Vec<OrderRecord> {
        self.control(Query::Ledger).orders().unwrap()
    }

    /// The ledger's id for the order with this ClOrdID.
    pub fn find(&mut self, client_id: &str) -> Option<u64> {
        let query =
            Query::Order { session: M::SESSION.to_owned(), client_id: client_id.to_owned() };
        self.control(query).order().unwrap().map(|order| order.id)
    }

    pub fn transcript_of(&mut self, session: &str, from: usize) -> Vec<Exchanged> {
        self.control(Query::Transcript { session: session.to_owned(), from }).transcript().unwrap()
    }

    pub fn transcript(&mut self) -> Vec<Decoded> {
        self.transcript_of(M::SESSION, 0).into_iter().map(|it| it.message).collect()
    }

    pub fn summary(&mut self) -> Summary {
        self.control(Query::Summary).summary().unwrap()
    }

    pub fn state(&mut self) -> SessionState {
        self.control(Query::Session { session: M::SESSION.to_owned() }).session().unwrap()
    }

    pub fn broken_rules(&mut self) -> Vec<Rule> {
        let violations = self.control(Query::Violations).violations().unwrap();
        violations.iter().map(|violation| violation.rule).collect()
    }

    /// Each instrument's position, and what it holds as a leg.
    pub fn positions(&mut self) -> Vec<(i64, i64)> {
        let positions = self.control(Query::Positions).positions().unwrap();
        positions.iter().map(|held| (held.position, held.as_leg)).collect()
    }
}
