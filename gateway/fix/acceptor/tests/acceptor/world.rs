//! An OMS, an acceptor and a node, with each hop between them a step of its own.

use postern_api::protocol::Downstream;
use postern_api::session::{Now, SECOND};
use postern_fix::Message;
use postern_fix_acceptor::{ClientSession, Settings};

use crate::node::Node;
use crate::oms::{Fields, Oms, fields};

const START: Now = Now { wall: 20_500 * 86_400 * SECOND, mono: SECOND };

pub fn settings() -> Settings {
    Settings {
        name: "oms".parse().unwrap(),
        ours: "POSTERN".into(),
        theirs: "OMS".into(),
        max_requests: 1000,
        identities: Default::default(),
    }
}

pub fn buy(name: &str) -> String {
    format!("35=D|11={name}|55=DEMO|54=1|38=3|40=2|44=20")
}

pub fn cancel(name: &str, orig: &str) -> String {
    format!("35=F|11={name}|41={orig}|55=DEMO|54=1")
}

pub fn replace(name: &str, orig: &str) -> String {
    format!("35=G|11={name}|41={orig}|55=DEMO|54=1|38=3|40=2|44=21")
}

pub struct World {
    pub oms: Oms,
    pub acceptor: ClientSession,
    pub node: Node,
    pub day: u32,
    pub connected: bool,
}

impl World {
    /// One in which the OMS has logged on.
    pub fn new() -> Self {
        let mut world = Self::of(Node::default());
        world.log_on();
        world
    }

    /// The same, in which the OMS has also sent an order with this ClOrdID.
    pub fn with_order(name: &str) -> Self {
        let mut world = Self::new();
        world.trade(&buy(name));
        world
    }

    pub fn of(mut node: Node) -> Self {
        let (mut oms, (recovery, resume)) = (Oms::new(), node.attach());
        oms.store.now = START;
        let acceptor = ClientSession::open(settings(), recovery, resume, 1, START);
        Self { oms, acceptor, node, day: 1, connected: false }
    }

    pub fn now(&self) -> Now {
        self.oms.store.now
    }

    pub fn pass(&mut self, time: u64) {
        self.oms.store.now = Now { wall: self.now().wall + time, mono: self.now().mono + time };
    }

    pub fn connect(&mut self, reset: bool) -> Result<(), &'static str> {
        self.disconnect();
        self.oms.log_on(reset);
        self.acceptor.connect(&Message::parse(&self.oms.store.wire).unwrap(), self.now())?;
        self.connected = true;
        self.upload();
        Ok(())
    }

    /// Logs on without a reset, and lets both sides catch up.
    pub fn log_on(&mut self) {
        self.connect(false).unwrap();
        self.settle();
    }

    pub fn disconnect(&mut self) {
        self.acceptor.disconnect();
        self.connected = false;
    }

    /// Loses all but the first `kept` records, and recovers.
    pub fn crash(&mut self, kept: usize) {
        self.node.crash(kept);
        let (recovery, resume) = self.node.attach();
        self.acceptor = ClientSession::open(settings(), recovery, resume, self.day, self.now());
        self.connected = false;
    }

    pub fn upload(&mut self) {
        let wire = std::mem::take(&mut self.oms.store.wire);
        self.acceptor.receive(&wire, self.now());
    }

    pub fn download(&mut self) {
        self.oms.receive(&std::mem::take(self.acceptor.output()));
        if self.acceptor.is_finished() {
            self.disconnect();
        }
    }

    pub fn poll(&mut self) {
        self.acceptor.poll(self.day, self.now());
    }

    /// These three each move one thing, and say whether there was one.
    pub fn journal(&mut self) -> bool {
        let note = self.acceptor.notes().pop_front();
        note.map(|note| self.acceptor.placed(self.node.note(note))).is_some()
    }

    pub fn request(&mut self) -> bool {
        self.acceptor.requests().pop_front().map(|request| self.node.handle(request)).is_some()
    }

    pub fn report(&mut self) -> bool {
        let (report, now) = (self.node.ring.pop_front(), self.now());
        report.map(|report| self.acceptor.on_downstream(Downstream::Report(report), now)).is_some()
    }

    pub fn sync(&mut self) {
        self.node.safe = self.node.journal.len();
        self.acceptor.release(self.node.place().position);
    }

    /// Takes every step but the last hop to the OMS.
    pub fn work(&mut self) {
        self.upload();
        while self.request() || self.report() {}
        self.poll();
        while self.journal() {}
        self.sync();
    }

    /// Goes round more often than any exchange of messages needs.
    pub fn settle(&mut self) {
        for _ in 0..10 {
            self.work();
            self.download();
        }
    }

    pub fn trade(&mut self, message: &str) {
        self.oms.send(message);
        self.settle();
    }

    /// Checks what the OMS has had since the last time: a message with each of these sets of fields.
    /// A field with no value must be absent.
    #[track_caller]
    pub fn expect(&mut self, wanted: &[&str]) -> Vec<Fields> {
        self.settle();
        let received = std::mem::take(&mut self.oms.received);
        let agrees = |(message, wanted): (&Fields, &&str)| {
            fields(wanted).all(|(tag, value)| message.get(&tag).map_or("", |it| it) == value)
        };
        let all = received.len() == wanted.len() && received.iter().zip(wanted).all(agrees);
        assert!(all, "wanted {wanted:?}, and had {received:?}");
        received
    }
}
