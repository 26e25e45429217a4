//! The metrics and the live page.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddrV4, TcpStream};

use crate::support::*;

const HOSTILE: &str = "</table><script>document.title='owned'</script><img src=x>\x1b\"";

/// A pair whose primary has one order filled, one open, one over a limit and one rejected.
fn traded() -> (NodeRig, [SocketAddrV4; 2]) {
    let mut setup = Setup::new(Protocol::Ilink3, true).unwrap();
    let ports = [(); 2].map(|()| free_port().unwrap());
    setup.node_toml = ports.map(|address| format!("[monitor]\nport = {}", address.port()));
    setup.pair_toml += "\nlease_ms = 5000";
    let mut rig = NodeRig::start_with(setup);
    let (directory, buy) = (rig.path(""), "order new -c a.toml --instrument DEMO --side buy");
    let buy = |terms| postern(&directory, &format!("{buy} {terms}"));
    buy("--qty 100 --price 20.01").text();
    buy("--qty 10 --price 20").text();
    buy("--qty 1001 --price 20").fails(1, "max_qty");
    rig.inject(Fault::RejectNext { code: 5, text: HOSTILE.into(), consumed: true }).unwrap();
    buy("--qty 1 --price 20").fails(1, "script");
    (rig, ports)
}

fn ask(address: SocketAddrV4, request: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(request.as_bytes()).unwrap();
    // A refusal that leaves some of the request unread ends in a reset.
    let _ = stream.read_to_string(&mut answer);
    answer
}

fn get(address: SocketAddrV4, path: &str) -> String {
    let answer = ask(address, &format!("GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n"));
    assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
    answer.split_once("\r\n\r\n").unwrap().1.to_owned()
}

#[track_caller]
fn await_samples(address: SocketAddrV4, samples: &[&str]) {
    for sample in samples {
        let line = format!("\npostern_{sample}\n");
        wait_for(sample, || get(address, "/metrics").contains(&line).then_some(()));
    }
}

/// The metrics that a text names.
fn named(text: &str) -> BTreeSet<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let parts = words.filter(|word| word.starts_with("postern_"));
    parts
        .map(|it| ["_bucket", "_sum", "_count"].iter().fold(it, |it, end| it.trim_end_matches(end)))
        .collect()
}

#[test]
fn the_metrics_count_what_happened_and_follow_a_takeover() {
    let (mut rig, [a, b]) = traded();
    let counted = [
        "primary 1",
        "standby_ready 1",
        "orders 4",
        "open_orders 1",
        "session_state{session=\"ilink3\",state=\"ready\"} 1",
        "reports_total{kind=\"accepted\"} 2",
        "refusals_total{reason=\"order-size\"} 1",
        "refusals_total{reason=\"venue\"} 1",
        "request_latency_seconds_count 4",
        "replication_lag_records 0",
    ];
    await_samples(a, &counted);
    await_samples(b, &["primary 0", "standby_ready 1", "orders 4"]);

    let text = get(a, "/metrics");
    assert_eq!(named(include_str!("../../../../docs/operating/monitoring.md")), named(&text));
    for file in ["monitoring/alerts.yml", "monitoring/dashboard.json"] {
        let user = fs::read_to_string(deployed(file)).unwrap();
        assert!(named(&user).len() > 10 && named(&user).is_subset(&named(&text)), "{file}");
    }

    postern(&rig.path(""), "failover -c a.toml").text();
    await_samples(a, &["primary 0", "standby_ready 1"]);
    rig.nodes[0] = None;
    postern(&rig.path(""), "kill -c b.toml").text();
    await_samples(b, &["primary 1", "standby_ready 0", "halts 1", "open_orders 0"]);
}

#[test]
fn promtool_accepts_the_metrics_the_rules_and_the_dashboards_queries() {
    let Some(mut check) = tool("promtool") else { return };
    let (rig, [a, _]) = traded();
    rig.write("metrics", get(a, "/metrics"));
    ran(check.args(["check", "metrics"]).stdin(fs::File::open(rig.path("metrics")).unwrap()))
        .text();

    let board = fs::read_to_string(deployed("monitoring/dashboard.json")).unwrap();
    let board: Value = serde_json::from_str(&board.replace("$__rate_interval", "1m")).unwrap();
    let targets =
        board["panels"].as_array().unwrap().iter().flat_map(|it| it["targets"].as_array().unwrap());
    let rule =
        |(index, it): (usize, &Value)| json!({ "record": format!("r{index}"), "expr": it["expr"] });
    let rules: Vec<_> = targets.enumerate().map(rule).collect();
    let queries = json!({ "groups": [{ "name": "panels", "rules": rules }] });
    rig.write("queries", queries.to_string());
    for (verb, file) in [
        ("check", rig.path("queries")),
        ("check", deployed("monitoring/alerts.yml")),
        ("test", deployed("monitoring/alerts-test.yml")),
    ] {
        let printed = ran(tool("promtool").unwrap().args([verb, "rules"]).arg(file)).text();
        assert_says(&printed, "SUCCESS");
    }
}

#[test]
fn chromium_shows_the_page_and_a_venues_html_stays_text() {
    let Some(mut chromium) = tool("chromium") else { return };
    let (rig, [a, _]) = traded();
    let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
                 --disable-background-networking --disable-component-update --dump-dom";
    chromium.args(quiet.split_whitespace());
    chromium.args((postern_hw::unix::user() == 0).then_some("--no-sandbox"));
    chromium.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    chromium.arg(format!("--user-data-dir={}", rig.path("chromium").display()));
    let page = ran(chromium.arg(format!("http://{a}/"))).text();
    for part in [
        "<title>Postern a: primary</title>",
        "<td class=\"state\">ready</td>",
        "<td class=\"position\">100",
        "<td>110</td>",
        "<rect ",
        "quantity 1001 is above max_qty 1000",
        "&lt;/table&gt;&lt;script&gt;document.title='owned'&lt;/script&gt;&lt;img src=x&gt;\\u{1b}",
    ] {
        assert_says(&page, part);
    }
    let forbidden = ["<script", "<img", "<link", "\x1b", "url("];
    assert!(!forbidden.iter().any(|part| page.contains(part)), "{page}");
}

#[test]
fn the_monitor_only_reads_and_no_connection_can_hold_it() {
    let (_rig, [a, _]) = traded();
    for (request, status) in [
        ("POST / HTTP/1.1\r\n\r\n", "405"),
        ("GET /secrets/ilink3 HTTP/1.1\r\n\r\n", "404"),
        ("GET / HTTP/1.1\r\nHost: rebound.example\r\n\r\n", "403"),
        (&"x".repeat(16 << 10), "400"),
    ] {
        assert_says(&ask(a, request), &format!("HTTP/1.1 {status}"));
    }
    let silent: Vec<_> = (0..20).map(|_| TcpStream::connect(a).unwrap()).collect();
    let answers: String = silent.iter().map(|it| std::io::read_to_string(it).unwrap()).collect();
    assert_says(&answers, "serves 16 callers");
    assert_says(&answers, "within 2 seconds");
    wait_for("room", || ask(a, "GET / HTTP/1.0\r\n\r\n").contains("200 OK").then_some(()));
}
