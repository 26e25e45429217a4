//! B3 and CCG on Connect, with a member that writes its messages as text.

mod b3;
mod connect;
mod drop_copy;
mod orders;
mod resend;
mod session;
mod soundness;

use postern_hw::net::Conn;
use postern_sim::{InstrumentConfig, Protocol, b3_fix, ccg_connect};
use serde_json::{Map, Value};

use crate::cash;
use crate::rig::ScriptedMember;

type Rig = crate::rig::Rig<Firm>;

const TIME: &str = "20260101-00:00:00.000";
const PARTIES: &str = "453=3|448=9|447=D|452=7|448=JOE|447=D|452=36|448=DMA1|447=D|452=54";
const COPY: &str = "copy";
const COPY_ENDPOINT: u32 = 2;

#[derive(Clone, Copy, Default, PartialEq)]
enum Venue {
    #[default]
    B3,
    Connect,
}

const BOTH: [Venue; 2] = [Venue::B3, Venue::Connect];

#[derive(Default)]
struct Firm {
    venue: Venue,
    /// The last MsgSeqNum sent.
    seq: u64,
}

impl ScriptedMember for Firm {
    const SESSION: &str = "entry";

    /// Keys each message by tag. The values of a repeated tag are joined by commas.
    fn take(bytes: &mut Vec<u8>) -> Vec<Value> {
        let text = String::from_utf8(std::mem::take(bytes)).unwrap().replace('\x01', "|");
        let mut rest = text.as_str();
        let frames = std::iter::from_fn(|| {
            let frame;
            (frame, rest) = rest.split_at(rest.find("|10=")? + 8);
            Some(read(frame))
        });
        let messages = frames.collect();
        *bytes = rest.replace('|', "\x01").into();
        messages
    }
}

fn read(frame: &str) -> Value {
    let fields: Vec<_> = frame.split_terminator('|').collect();
    let body = &fields[2..fields.len() - 1];
    assert_eq!(seal(&fields[0][2..], &body.join("|")), frame.replace('|', "\x01").as_bytes());
    let mut message = Map::new();
    for (tag, text) in body.iter().map(|field| field.split_once('=').unwrap()) {
        let earlier = message.get(tag).map(|earlier| earlier.as_str().unwrap());
        let text = earlier.map_or(text.to_owned(), |earlier| format!("{earlier},{text}"));
        message.insert(tag.to_owned(), text.into());
    }
    message.into()
}

fn seal(begin_string: &str, body: &str) -> Vec<u8> {
    let frame = format!("8={begin_string}|9={}|{body}|", body.len() + 1).replace('|', "\x01");
    let sum = frame.bytes().map(u32::from).sum::<u32>() % 256;
    format!("{frame}10={sum:03}\x01").into()
}

/// Asserts that there are just these messages, each with at least the fields given. A field with
/// no value must be absent, and one that ends in `*` need only start so.
#[track_caller]
fn expect(messages: &[Value], wanted: &[&str]) {
    assert_eq!(messages.len(), wanted.len(), "{}", Value::from(messages));
    for (message, wanted) in messages.iter().zip(wanted) {
        for (tag, value) in wanted.split('|').map(|field| field.split_once('=').unwrap()) {
            let found = message.get(tag).map_or("", |found| found.as_str().unwrap());
            let agrees = value.strip_suffix('*').map_or(found == value, |it| found.starts_with(it));
            assert!(agrees, "{tag}={value} in {message}");
        }
    }
}

impl Firm {
    /// Puts the header into a message that starts with its type.
    fn write(&mut self, message: &str) -> Vec<u8> {
        self.seq += 1;
        let (kind, rest) = message.split_at(message.find('|').unwrap_or(message.len()));
        let body = format!("35={kind}|49=FIRM|56=EXCH|34={}|52={TIME}{rest}", self.seq);
        seal(if self.venue == Venue::B3 { "FIX.4.4" } else { "FIX.4.2" }, &body)
    }

    /// `more` takes the place of Connect's cancel on disconnect.
    fn logon(&self, more: &str) -> String {
        let own = match self.venue {
            Venue::B3 => "|58=Test 1",
            Venue::Connect if more.contains("9001") => "",
            Venue::Connect => "|9001=N",
        };
        format!("A|98=0|108=30|95=6|96=secret{own}{more}")
    }

    fn request(&self, kind: &str, symbol: &str, fields: &str) -> String {
        let own = match self.venue {
            Venue::B3 => PARTIES.to_owned(),
            Venue::Connect => format!("50=ITM|48={symbol}|22=8|21=1"),
        };
        format!("{kind}|{own}|55={symbol}|60={TIME}|{fields}")
    }
}

/// An order entry session and its drop copy. Each of three shares has an engine of its own, and the
/// first two share a router.
fn exchange(venue: Venue, adjust: impl Fn(&mut Protocol)) -> Rig {
    let session = |name, source: Option<&str>| {
        let drop_copy_of = source.map(str::to_owned);
        let mut protocol = match venue {
            Venue::B3 => Protocol::B3Fix(b3_fix::Settings {
                drop_copy_of,
                ..b3_fix::Settings::new("FIRM", "EXCH", "secret")
            }),
            Venue::Connect => Protocol::CcgConnect(ccg_connect::Settings {
                drop_copy_of,
                ..ccg_connect::Settings::new("FIRM", "EXCH", "secret")
            }),
        };
        adjust(&mut protocol);
        cash::session(name, protocol)
    };
    let sessions = vec![session(Firm::SESSION, None), session(COPY, Some(Firm::SESSION))];
    let mut config = cash::config(sessions);
    let list = |(symbol, router, engine): (&str, &str, &str)| InstrumentConfig {
        router: Some(router.to_owned()),
        engine: Some(engine.to_owned()),
        ..cash::share(symbol, "X")
    };
    config.instruments =
        [("ACME", "r1", "e1"), ("BOLT", "r1", "e2"), ("COIL", "r2", "e3")].map(list).into();
    let mut rig = Rig::start(config);
    rig.member.venue = venue;
    rig
}

fn logged_on(venue: Venue, more: &str) -> Rig {
    let mut rig = exchange(venue, |_| {});
    expect(&rig.logon(more), &["35=A|34=1|49=EXCH|56=FIRM|108=30"]);
    rig
}

/// The member and connection that the rig is not using.
struct Other(Firm, Conn);

impl Rig {
    fn send(&mut self, message: &str) -> Vec<Value> {
        self.ask(|firm| firm.write(message))
    }

    fn logon(&mut self, more: &str) -> Vec<Value> {
        self.send(&self.member.logon(more))
    }

    fn request(&mut self, kind: &str, fields: &str) -> Vec<Value> {
        self.send(&self.member.request(kind, "ACME", fields))
    }

    /// Bids 20 for 10.
    fn buy(&mut self, symbol: &str, id: u64, tif: u8) -> Vec<Value> {
        let fields = format!("11={id}|54=1|38=10|40=2|44=20|59={tif}");
        self.send(&self.member.request("D", symbol, &fields))
    }

    fn cancel(&mut self, id: u64, named: u64) -> Vec<Value> {
        self.request("F", &format!("11={id}|41={named}|54=1|38=10"))
    }

    fn replace(&mut self, id: u64, named: u64, qty: u64) -> Vec<Value> {
        self.request("G", &format!("11={id}|41={named}|54=1|38={qty}|40=2|44=19.5"))
    }

    /// A new member, connected to this endpoint.
    fn other(&self, endpoint: u32) -> Other {
        Other(Firm { seq: 0, ..self.member }, self.pipes.connect_to(endpoint))
    }

    fn acting_as<T>(&mut self, other: &mut Other, act: impl FnOnce(&mut Self) -> T) -> T {
        let mut swap = |rig: &mut Self| {
            std::mem::swap(&mut rig.member, &mut other.0);
            std::mem::swap(&mut rig.conn, &mut other.1);
        };
        swap(self);
        let result = act(self);
        swap(self);
        result
    }

    fn watcher(&mut self) -> Other {
        let mut watcher = self.other(COPY_ENDPOINT);
        expect(&self.acting_as(&mut watcher, |rig| rig.logon("")), &["35=A|34=1"]);
        watcher
    }
}
