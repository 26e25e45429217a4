//! QuickFIX as the order management system.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use postern_sim::Query;
use postern_testkit::wait_for;

use crate::program::build;
use crate::site::{FixMessage, PASSWORD, Site};

const SETTINGS: &str = "[DEFAULT]
ReconnectInterval=1
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.4
SenderCompID=OMS
TargetCompID=POSTERN
HeartBtInt=30
StartTime=00:00:00
EndTime=00:00:00
SocketNodelay=Y
UseDataDictionary=Y
";

/// A QuickFIX process. Its sequence numbers and log are kept with the site, so that a later process
/// carries on from them.
pub struct Oms {
    child: Child,
    log: PathBuf,
}

impl Oms {
    /// `None` after a skip, without QuickFIX or its dictionary.
    pub fn start(site: &Site) -> Option<Self> {
        let dictionary = postern_testkit::shared("fix-and-sbe/data/fix-acceptance/spec/FIX44.xml")?;
        let program = build("client")?;
        let [settings, store, log] = ["oms.cfg", "oms", "oms.log"].map(|it| site.rig.path(it));
        let (dictionary, store) = (dictionary.display(), store.display());
        let mut text = format!("{SETTINGS}DataDictionary={dictionary}\nFileStorePath={store}\n");
        for (address, suffix) in site.fix_addresses.iter().zip(["", "1"]) {
            text += &format!("SocketConnectHost{suffix}={}\n", address.ip());
            text += &format!("SocketConnectPort{suffix}={}\n", address.port());
        }
        std::fs::write(&settings, text).unwrap();
        let output = std::fs::File::options().create(true).append(true).open(&log).unwrap();
        let mut command = Command::new(program);
        command.arg(settings).arg(PASSWORD).stdin(Stdio::piped()).stdout(output);
        postern_hw::unix::die_with_parent(&mut command);
        Some(Self { child: command.spawn().unwrap(), log })
    }

    pub fn send(&mut self, message: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{message}").unwrap();
    }

    /// The whole lines of its log that begin with `word`.
    fn lines(&self, word: &str) -> Vec<FixMessage> {
        let log = std::fs::read_to_string(&self.log).unwrap();
        let lines = log.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
        lines.filter_map(|line| Some(FixMessage(line.strip_prefix(word)?.into()))).collect()
    }

    pub fn wait_logon(&self) {
        wait_for("a logon", || self.lines("logon").pop());
    }

    /// The messages that it has accepted with these fields.
    pub fn received(&self, fields: &str) -> Vec<FixMessage> {
        self.lines("in ").into_iter().filter(|message| message.has(fields)).collect()
    }

    /// The first of those, once there is one.
    #[track_caller]
    pub fn wait(&self, fields: &str) -> FixMessage {
        wait_for(fields, || self.received(fields).into_iter().next())
    }

    /// Waits until it has as many fills as the exchange's ledger, which has `least` or more, and
    /// holds all that it has had against that.
    #[track_caller]
    pub fn settle(&self, site: &mut Site, least: usize) {
        let ledger = site.rig.ledger().unwrap();
        let trades = ledger.iter().flat_map(|order| &order.trades);
        let mut theirs: Vec<_> = trades.map(|trade| [trade.id, trade.qty]).collect();
        let all_fills = || Some(self.received("150=F")).filter(|ours| ours.len() >= theirs.len());
        let fill = |it: &FixMessage| [527, 32].map(|tag| it.get(tag).parse::<u64>().unwrap());
        let mut ours: Vec<_> = wait_for("every fill", all_fills).iter().map(fill).collect();
        ours.sort_unstable();
        theirs.sort_unstable();
        assert!(ours.len() >= least && ours == theirs, "{ours:?} and {theirs:?}");

        let (reports, sent) = (self.received("35=8"), self.lines("out "));
        let executions: BTreeSet<_> = reports.iter().map(|report| report.get(17)).collect();
        assert_eq!(executions.len(), reports.len(), "an ExecID came twice");
        let orders: BTreeSet<_> =
            sent.iter().filter(|it| it.has("35=D")).map(|it| it.get(11)).collect();
        assert!(ledger.len() <= orders.len(), "an order was doubled");
        assert_eq!(site.rig.exchange(Query::Doubled).unwrap().arrivals().unwrap(), []);
        let rejects: Vec<_> = sent.iter().filter(|it| it.has("35=3") || it.has("35=j")).collect();
        assert!(rejects.is_empty(), "QuickFIX rejected messages of ours: {rejects:?}");
    }
}

impl Drop for Oms {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let lines = self.lines("");
            lines[lines.len().saturating_sub(30)..].iter().for_each(|it| eprintln!("{}", it.0));
        }
    }
}
