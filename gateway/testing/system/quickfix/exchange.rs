//! QuickFIX as B3, validating all that the gateway sends against B3's dictionary.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;
use std::time::Duration;

use postern_api::{Kind, OrderState, RequestId, Side, Terms, TimeInForce};
use postern_client::Client;
use postern_node::admin::{self, Request, SessionCommand};
use postern_rig::{Process, Rig, Setup, Tally};
use postern_testkit::wait_for;
use postern_venues::Protocol;
use tempfile::TempDir;

use crate::program::build;
use crate::shell::POSTERN;
use crate::site::FixMessage;

const DICTIONARY: &str = "fix-and-sbe/data/b3/fix/FIX44Entrypoint-1.0.54.xml";
const EVERY_OPTION: &str = "application = 'Acme 2.1'\nlocation = 'DMA1'\naccount = 1234\n\
    memo = 'a=b'\ncancel_on = 'both'\ncancel_after_ms = 60000\nreset_seq_num = true";

struct Fixture {
    client: Client,
    tally: Tally,
    rig: Rig,
    quickfix: Process,
    _scratch: TempDir,
}

impl Fixture {
    /// A gateway that is logged on to QuickFIX, which has B3's dictionary as `edit` leaves it.
    fn open(edit: impl FnOnce(String) -> String) -> Option<Self> {
        let dictionary = fs::read(postern_testkit::shared(DICTIONARY)?).unwrap();
        let (program, scratch) = (build("exchange")?, tempfile::tempdir().unwrap());
        let [copy, log] = ["dictionary.xml", "log"].map(|name| scratch.path().join(name));
        fs::write(&copy, edit(String::from_utf8_lossy(&dictionary).into())).unwrap();
        let mut quickfix = Process::spawn(Command::new(program).arg(copy), &log).unwrap();
        let port = wait_for("QuickFIX to listen", || {
            quickfix.ensure_running().unwrap();
            quickfix.log().lines().find_map(|line| line.strip_prefix("port ").map(String::from))
        });
        let mut setup = Setup::new(Protocol::B3Fix, false).unwrap();
        setup.venue.endpoints = vec![format!("127.0.0.1:{port}")];
        setup.venue.session_toml = "keep_alive_ms = 2000".into();
        setup.venue.protocol_toml = EVERY_OPTION.into();
        let mut rig = Rig::new(POSTERN, setup).unwrap();
        rig.start_node(0).unwrap();
        rig.wait_ready().unwrap_or_else(|error| panic!("{error:#}\n{}", quickfix.log()));
        let client = rig.client("strategy").unwrap();
        Some(Self { client, tally: Tally::default(), rig, quickfix, _scratch: scratch })
    }

    fn buy(&mut self, price: &str, tif: TimeInForce) -> RequestId {
        let terms = Terms::limit("DEMO".parse().unwrap(), Side::Buy, 3, price.parse().unwrap());
        self.client.send(terms.with_tif(tif)).unwrap()
    }

    /// Reads reports until one of `kind` leaves order `id` in `state`.
    #[track_caller]
    fn wait(&mut self, id: RequestId, kind: Kind, state: OrderState) {
        loop {
            let report = self.client.wait(Duration::from_secs(30)).unwrap();
            let report = report.unwrap_or_else(|| panic!("no {kind:?}:\n{}", self.quickfix.log()));
            self.tally.take(&report).unwrap();
            if (report.order.id, report.kind, report.order.state) == (id, kind, state) {
                return;
            }
        }
    }

    #[track_caller]
    fn fill(&mut self, tif: TimeInForce) {
        let id = self.buy("20.01", tif);
        self.wait(id, Kind::Fill, OrderState::Filled);
    }

    #[track_caller]
    fn operate(&mut self, request: Request) {
        admin::call(&self.rig.home(0).admin_socket(), &request, |_| Ok(())).unwrap();
        self.rig.wait_ready().unwrap();
    }

    /// The messages that QuickFIX has printed under `label`.
    fn printed(&self, label: &str) -> Vec<FixMessage> {
        let log = self.quickfix.log();
        log.lines().filter_map(|line| Some(FixMessage(line.strip_prefix(label)?.into()))).collect()
    }

    /// QuickFIX's rejects, of the session layer and of the application.
    fn rejects(&self) -> Vec<FixMessage> {
        self.printed("out ").into_iter().filter(|it| it.has("35=3") || it.has("35=j")).collect()
    }
}

fn send_every_request(fixture: &mut Fixture) {
    use TimeInForce::{Day, Fok, Gtc, Ioc};
    [Day, Gtc, Ioc, Fok].into_iter().for_each(|tif| fixture.fill(tif));
    let [first, second, third] = [Day, Gtc, Day].map(|tif| fixture.buy("19.95", tif));
    fixture.wait(third, Kind::Accepted, OrderState::Open);
    fixture.client.replace(first, Some(5), Some("19.9".parse().unwrap())).unwrap();
    fixture.wait(first, Kind::Replaced, OrderState::Open);
    fixture.client.cancel(first).unwrap();
    fixture.wait(first, Kind::Cancelled, OrderState::Cancelled);
    fixture.operate(Request::Session(SessionCommand::CancelAll, None));
    fixture.wait(third, Kind::Cancelled, OrderState::Cancelled);
    fixture.wait(second, Kind::Cancelled, OrderState::Cancelled);
}

#[test]
fn quickfix_finds_every_kind_of_message_valid_and_the_client_gets_each_fill_once() {
    let Some(mut fixture) = Fixture::open(|dictionary| dictionary) else { return };
    send_every_request(&mut fixture);
    fixture.operate(Request::Resend { session: None, from: None, count: None });
    fixture.operate(Request::ChangePassword { session: None, password: "Second22".into() });
    fixture.fill(TimeInForce::Day);

    // With its ring goes whatever the journal did not have yet.
    fixture.rig.nodes[0] = None;
    fs::remove_file(fixture.rig.ring(0).unwrap()).unwrap();
    fixture.rig.start_node(0).unwrap();
    let ready = fixture.rig.wait_ready();
    ready.unwrap_or_else(|error| panic!("{error:#}\n{}", fixture.quickfix.log()));
    fixture.fill(TimeInForce::Day);
    wait_for("a Heartbeat", || fixture.printed("valid ").into_iter().find(|it| it.has("35=0")));
    assert!(fixture.rig.nodes[0].take().unwrap().terminate().unwrap().success());

    let (valid, log) = (fixture.printed("valid "), fixture.quickfix.log());
    assert!(fixture.rejects().is_empty() && !log.contains("Invalid"), "{log}");
    let kinds: BTreeSet<_> = valid.iter().map(|message| message.get(35)).collect();
    assert_eq!(kinds, ["0", "1", "2", "3", "4", "5", "A", "CA", "D", "F", "G"].into(), "{log}");
    for field in ["141=Y", "35002=3", "35003=60000", "925=Second22", "96=Second22", "123=Y"] {
        assert!(valid.iter().any(|it| it.has(field)), "no {field}:\n{log}");
    }
    assert_eq!(fixture.printed("in ").iter().filter(|it| it.has("35=D")).count(), 9);
    assert_eq!((fixture.tally.fills, fixture.tally.position), (18, 18));
}

#[test]
fn quickfix_rejects_an_order_once_its_dictionary_lacks_a_user_defined_field() {
    let renumbered = |dictionary: String| {
        assert!(dictionary.contains("5149"));
        dictionary.replace("5149", "5148000")
    };
    let Some(mut fixture) = Fixture::open(renumbered) else { return };
    let id = fixture.buy("20.01", TimeInForce::Day);
    fixture.wait(id, Kind::Rejected, OrderState::Rejected);
    let [reject] = fixture.rejects().try_into().unwrap();
    reject.must_have("371=5149");
}
