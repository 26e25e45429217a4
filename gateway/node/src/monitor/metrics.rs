//! The metrics, in Prometheus's text format. `docs/operating/monitoring.md` lists them.

use std::fmt::{Display, Write};
use std::sync::atomic::Ordering::Acquire;

use postern_api::session::SECOND;
use postern_api::{Cause, Kind};
use postern_hw::{clock, unix};
use postern_standby::Role;

use crate::admin::AdminServer;
use crate::meters::{Histogram, Meter, MeterArray, STATES};

pub fn render(server: &AdminServer) -> String {
    let mut text = Text::default();
    text.trading(server);
    text.sessions(server);
    text.journal(server);
    if server.config.pair.is_some() {
        text.pair(server);
    }
    text.lines
}

fn seconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / SECOND as f64
}

#[derive(Default)]
struct Text {
    lines: String,
    /// The metric that is being written.
    name: &'static str,
}

impl Text {
    fn trading(&mut self, &AdminServer { config, shared, queues, .. }: &AdminServer) {
        let meters = &queues.meters;
        self.begin("info", "gauge", "The node's name and release");
        self.sample("", &[("node", &config.node), ("version", &env!("CARGO_PKG_VERSION"))], 1);
        self.flag("primary", "Whether this node leads", queues.leading.load(Acquire));
        self.gauge("clients", "Clients that are attached", meters.clients.get());
        self.gauge("orders", "Orders of this trading day", meters.orders.get());
        self.gauge("orders_limit", "The setting max_orders", config.engine.max_orders);
        self.gauge("open_orders", "Orders that are pending or open", meters.open_orders.get());
        self.gauge("halts", "Kill switches and breakers that are on", meters.halts.get());
        let help = "Trades that only one of order entry and drop copy has";
        self.gauge("unmatched_trades", help, meters.unmatched.get());
        self.begin("reports_total", "counter", "Reports made for clients");
        self.by_code("kind", &meters.reports, Kind::from_code);
        self.begin("refusals_total", "counter", "Requests that the gateway or a venue refused");
        self.by_code("reason", &meters.refusals, Cause::from_code);
        let help = "From a client's call to the end of the pass that took its request";
        self.begin("request_latency_seconds", "histogram", help);
        self.histogram(&meters.latency);
        let slowest = meters.slowest.iter().map(Meter::get).max().unwrap_or(0);
        let help = "The trading loop's slowest pass in the last minute or two";
        self.gauge("slowest_pass_seconds", help, seconds(slowest));
        let pulse = shared.pulses[0].load(Acquire);
        let silence = seconds(clock::system().mono.saturating_sub(pulse));
        self.gauge("trading_silence_seconds", "How long ago the trading loop last ran", silence);
    }

    fn sessions(&mut self, &AdminServer { config, queues, .. }: &AdminServer) {
        let (meters, leading) = (&queues.meters, queues.leading.load(Acquire));
        let help = "On the primary, 1 for the state that a session is in";
        self.begin("session_state", "gauge", help);
        for (session, meter) in config.engine.sessions.iter().zip(&meters.states.0) {
            let current = meter.get();
            for ((_, state), index) in STATES.iter().zip(0..).filter(|_| leading) {
                let labels = [("session", &session.name as _), ("state", state as _)];
                self.sample("", &labels, u8::from(index == current));
            }
        }
        let help = "When a session's key expires, if its venue says";
        self.begin("key_expiry_timestamp_seconds", "gauge", help);
        for (session, meter) in config.engine.sessions.iter().zip(&meters.key_expiries.0) {
            if let day @ 1.. = meter.get() {
                self.sample("", &[("session", &session.name)], day * 86_400);
            }
        }
        self.gauge("link_up", "Whether the port has a link", meters.link_up.get());
        self.begin("lost_frames_total", "counter", "Frames that were damaged, or found no room");
        self.sample("", &[], meters.lost_frames.get());
    }

    fn journal(&mut self, &AdminServer { config, shared, queues, .. }: &AdminServer) {
        let help = "Records that wait in the ring for the journal thread";
        self.gauge("journal_ring_records", help, queues.meters.ring_depth.get());
        let [synced, written] = [&shared.synced, &shared.written].map(|it| it.load(Acquire));
        let help = "Records that are in a segment, and not yet on the disk";
        self.gauge("journal_unsynced_records", help, written.saturating_sub(synced));
        let help = "Whether orders are refused for want of disk space";
        self.flag("journal_full", help, shared.disk_full.load(Acquire));
        if let Ok(free) = unix::free_space(&config.data) {
            self.gauge("journal_free_bytes", "Free space on the journal's disk", free);
        }
    }

    fn pair(&mut self, &AdminServer { shared, .. }: &AdminServer) {
        let view = shared.view();
        let able = view.role == Role::Standby || view.paired && view.lag.is_some();
        self.flag("standby_ready", "Whether the standby could take over", able);
        let help = "Whether the witness failed when it was last asked";
        self.flag("witness_trouble", help, view.witness_trouble.is_some());
        let help = "Whether a takeover would change the limits, sessions or clients";
        self.flag("configurations_differ", help, view.difference.is_some());
        if let Some(lag) = view.lag {
            self.gauge("replication_lag_records", "Records that the standby lacks", lag);
        }
    }

    fn begin(&mut self, name: &'static str, kind: &str, help: &str) {
        self.name = name;
        let _ = write!(self.lines, "# HELP postern_{name} {help}.\n# TYPE postern_{name} {kind}\n");
    }

    fn sample(&mut self, suffix: &str, labels: &[(&str, &dyn Display)], value: impl Display) {
        // Names are printable ASCII, which Rust quotes as Prometheus does.
        let pairs = labels.iter().map(|(name, value)| format!("{name}={:?}", value.to_string()));
        let pairs = pairs.collect::<Vec<_>>().join(",");
        let labels = if pairs.is_empty() { pairs } else { format!("{{{pairs}}}") };
        let _ = writeln!(self.lines, "postern_{}{suffix}{labels} {value}", self.name);
    }

    fn gauge(&mut self, name: &'static str, help: &str, value: impl Display) {
        self.begin(name, "gauge", help);
        self.sample("", &[], value);
    }

    fn flag(&mut self, name: &'static str, help: &str, value: bool) {
        self.gauge(name, help, u8::from(value));
    }

    /// Zeros are given too, or Prometheus would miss each first rise.
    fn by_code<T: Display>(&mut self, label: &str, meters: &MeterArray, name: fn(u8) -> Option<T>) {
        for (code, meter) in (0..=u8::MAX).zip(&meters.0) {
            name(code).inspect(|name| self.sample("", &[(label, name)], meter.get()));
        }
    }

    fn histogram(&mut self, histogram: &Histogram) {
        let mut count = 0;
        for (index, bucket) in histogram.buckets.iter().enumerate() {
            let bound = histogram.bound(index).map_or("+Inf".into(), |it| seconds(it).to_string());
            count += bucket.get();
            self.sample("_bucket", &[("le", &bound)], count);
        }
        self.sample("_sum", &[], seconds(histogram.sum.get()));
        self.sample("_count", &[], count);
    }
}
