//! `postern journal`, and what a journal and a log may hold.

use crate::support::*;

fn traded() -> NodeRig {
    let rig = NodeRig::start("");
    rig.buy(1, 100, "20.01").text();
    rig.buy(2, 10, "20.00").text();
    Strategy::attach(&rig).order(resting());
    rig.run("order cancel --id 2").text();
    rig
}

/// The cells of a line of CSV.
fn cells(line: &str) -> Vec<String> {
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(line.as_bytes());
    reader.into_records().next().unwrap().unwrap().iter().map(String::from).collect()
}

#[test]
fn a_dump_shows_an_orders_history_whether_or_not_the_node_runs() {
    let mut rig = traded();
    let history = rig.facts("--client cli --order 2");
    let told = history.iter().map(|fact| {
        let what = ["name", "verb", "kind"].iter().find_map(|&key| fact["detail"][key].as_str());
        format!("{} {}", fact["kind"].as_str().unwrap(), what.unwrap())
    });
    assert_eq!(
        told.collect::<Vec<_>>().join(", "),
        "sent NewOrderSingle514, request new, received ExecutionReportNew522, report accepted, \
         sent OrderCancelRequest516, request cancel, received ExecutionReportCancel534, \
         report cancelled"
    );
    rig.stop();
    assert_eq!(rig.facts("--client cli --order 2"), history);
}

#[test]
fn a_trace_has_every_step_of_one_order_with_its_time() {
    let mut rig = traded();
    rig.stop();
    let steps = rig.run("journal trace --id 2 --json").rows();
    let kinds: Vec<_> = steps.iter().map(|step| step["kind"].as_str().unwrap()).collect();
    assert_eq!(kinds, ["request", "sent", "received", "report"].repeat(2));
    let after: Vec<_> = steps.iter().map(|step| step["after_ns"].as_u64().unwrap()).collect();
    assert!(after[0] == 0 && after[7] > 0 && after.is_sorted(), "{after:?}");

    let text = rig.run("journal trace --id 1 --client cli").text();
    assert_says(&text, "new: buy 100 DEMO at 20.01");
    assert_says(&text, "NewOrderSingle514 to ilink3");
    assert_says(&text, "at 20.01: filled, 100 filled");
    rig.run("journal trace --id 1").fails(2, "choose with --client");
    rig.run("journal trace --id 9").fails(1, "the journal has no order 9");
}

#[test]
fn each_filter_keeps_just_the_facts_that_it_names() {
    let mut rig = traded();
    rig.stop();
    let all = rig.facts("");
    let middle = &all[all.len() / 2];
    let (position, time) = (middle["position"].as_u64(), middle["time"].as_str());
    let mut check = |filters: String, wanted: &dyn Fn(&Value) -> bool| {
        let expected: Vec<_> = all.iter().filter(|fact| wanted(fact)).cloned().collect();
        assert!((1..all.len()).contains(&expected.len()), "{filters} tests nothing");
        assert_eq!(rig.facts(&filters), expected, "{filters}");
    };
    check(format!("--from {}", position.unwrap()), &|fact| fact["position"].as_u64() >= position);
    check(format!("--to {}", position.unwrap()), &|fact| fact["position"].as_u64() <= position);
    check(format!("--since {}", time.unwrap()), &|fact| fact["time"].as_str() >= time);
    check(format!("--until {}", time.unwrap()), &|fact| fact["time"].as_str() < time);
    check("--kind sent,day".into(), &|fact| fact["kind"] == "sent" || fact["kind"] == "day");
    check("--session ilink3".into(), &|fact| fact["session"] == "ilink3");
    check("--client strategy".into(), &|fact| fact["client"] == "strategy");
    check("--order 1".into(), &|fact| fact["order"] == 1);
    check("--order 1 --client cli".into(), &|fact| fact["order"] == 1 && fact["client"] == "cli");
}

#[test]
fn text_json_and_csv_hold_the_same_facts() {
    let mut rig = traded();
    rig.stop();
    let facts = rig.facts("");
    let (text, csv) = (rig.run("journal dump").text(), rig.run("journal dump --csv").text());
    assert_eq!([text.lines().count(), csv.lines().count() - 1], [facts.len(); 2]);
    let mut rows = csv.lines().map(cells);
    let header = rows.next().unwrap();
    assert_eq!(header.join(","), "position,epoch,time,kind,session,client,order,detail");
    for ((fact, line), row) in facts.iter().zip(text.lines()).zip(rows) {
        let cell = |key: &String| crate::trail::text(&fact[key]);
        assert_eq!(row, header.iter().map(cell).collect::<Vec<_>>());
        assert!(line.starts_with(&format!("{} {} {}", row[0], row[2], row[3])), "{line}");
        assert!(line.ends_with(&row[7]), "{line}");
    }
}

#[test]
fn verify_counts_the_records_whether_or_not_the_node_runs() {
    let mut rig = traded();
    assert_says(&rig.run("journal verify").text(), "records are sound (segments: 1");
    rig.stop();
    let last = rig.facts("--kind stopped")[0]["position"].take();
    assert_has(&rig.run("journal verify --json").row(), json!({ "records": last, "torn": null }));
}

#[test]
fn no_key_signature_or_access_key_id_is_journalled_dumped_or_logged() {
    let mut rig = traded();
    let mut verbose = std::process::Command::new(rig.binary());
    verbose.env("POSTERN_LOG", "trace");
    rig.start_node_with(0, verbose).unwrap();
    rig.session_in("ready");
    let mut haystacks = vec![std::fs::read(rig.ring(0).unwrap()).unwrap()];
    haystacks.push(rig.run("status --json").text().into());
    rig.stop();
    for form in ["", "--json", "--csv"] {
        haystacks.push(rig.run(&format!("journal dump {form}")).text().into());
    }
    haystacks.extend(["a.log", "sim.log"].map(|log| std::fs::read(rig.path(log)).unwrap()));
    haystacks.extend(files(&rig).into_values());

    let key = rig.read("secrets/ilink3");
    let raw = base64::Engine::decode(&base64::prelude::BASE64_URL_SAFE_NO_PAD, key.trim()).unwrap();
    for haystack in haystacks {
        let pages = haystack.chunks(4096).take_while(|page| page.iter().any(|&byte| byte != 0));
        let used = &haystack[..pages.map(<[u8]>::len).sum()];
        for secret in [key.trim().as_bytes(), &raw, b"DEMOACCESSKEY"] {
            assert!(!used.windows(secret.len()).any(|window| window == secret));
        }
    }
    let mut logons = rig.facts("--kind sent");
    logons.retain(|fact| matches!(fact["detail"]["template"].as_u64(), Some(500 | 503)));
    assert_eq!(logons.len(), 3, "one Negotiate, and an Establish for each start");
    for logon in logons {
        let signature = &logon["detail"]["fields"]["HMACSignature"];
        assert!(signature.is_null() || signature == "", "{logon}");
    }
}

#[test]
fn a_venues_words_stay_text_wherever_they_are_shown() {
    let mut rig = NodeRig::start("");
    let text = "=HYPERLINK(\"x\"),\r\nforged\x1b[2J\u{9b}\u{202e}";
    rig.inject(Fault::RejectNext { code: 5, text: text.into(), consumed: true }).unwrap();
    let refused = rig.run("order new --instrument DEMO --side buy --qty 1 --price 20");
    let mut shown = vec![refused.err.clone(), refused.fails(1, "the venue's code 5")];
    shown.extend(["order list", "order list --json"].map(|command| rig.run(command).text()));
    rig.stop();
    shown.push(rig.run("journal trace --id 1").text());
    let dumps = ["", "--json", "--csv"].map(|form| rig.run(&format!("journal dump {form}")).text());
    for cell in dumps[2].lines().flat_map(cells) {
        assert!(!cell.starts_with(['=', '+', '-', '@']), "{cell}");
    }
    for output in shown.iter().chain(&dumps) {
        assert_says(output, "HYPERLINK");
    }
    for output in shown.into_iter().chain(dumps).chain([rig.log(0)]) {
        for line in output.split('\n') {
            let harmless = line.chars().all(|c| !c.is_control() && c != '\u{202e}');
            assert!(harmless && !line.starts_with("forged"), "{line:?}");
        }
    }
}
