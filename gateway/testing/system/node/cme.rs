//! CME's contracts, operators and party details, from the file to the exchange.

use crate::support::*;

const HEADER: &str = "name,session,security_id,market_segment,display_factor,tick,tick_table,legs,\
                      reference_price,max_distance,max_qty,max_value";

/// A set-up with these rows of instruments, which the simulator has as `listed`.
fn written(rows: &str, listed: &str) -> NodeRig {
    let mut setup = setup("instruments_file = 'more.csv'");
    setup.venue.sim_session_toml = listed.into();
    let rig = NodeRig::new(setup);
    rig.write("more.csv", format!("{HEADER}\n{rows}"));
    rig
}

#[test]
fn crude_is_traded_at_its_quoted_price() {
    let row = "CL,ilink3,7,80,0.01,0.01,,,70.00,2.00,10,1000";
    let listed = "[[instrument]]\nname = 'CL'\nsecurity_id = 7\ntick = '1'\n\
                  reference_price = '7000'\nliquidity = true";
    let mut rig = written(row, listed);
    rig.launch();
    let sell =
        |price| format!("order new --json --instrument CL --side sell --qty 1 --price {price}");
    assert_has(&rig.run(&sell("71.00")).row(), json!({ "price": "71.00", "state": "open" }));
    rig.run(&sell("69.99")).text();
    assert_has(&rig.order_in(2, "filled"), json!({ "price": "69.99" }));
    let mut client = rig.options("cli").replay().connect().unwrap();
    let trade = wait_for("the fill", || client.poll().unwrap()?.trade);
    assert_eq!(trade.price.to_string(), "69.99");
    let theirs =
        rig.ledger().unwrap().into_iter().map(|order| (order.price.to_string(), order.filled));
    assert_eq!(theirs.collect::<Vec<_>>(), [("7100.00".into(), 0), ("6999.00".into(), 1)]);

    rig.edit("more.csv", "80,0.01", "80,0.001").unwrap();
    rig.run("reload").fails(1, "nor change its display_factor");
}

#[test]
fn a_tick_may_be_a_fraction_or_depend_on_the_price() {
    let rows = "ZN,ilink3,7,,,1/64,,,110,2,10,10000\n\
                OPTION,ilink3,8,,0.01,0.05,0.25 above 5.00,,5,20,10,1000";
    let listed = "[[instrument]]\nname = 'ZN'\nsecurity_id = 7\ntick = '0.015625'\nreference_price = '110'\n\
                  [[instrument]]\nname = 'OPTION'\nsecurity_id = 8\ntick_table = 4\nreference_price = '500'";
    let mut rig = written(rows, listed);
    rig.launch();
    for (name, price, tick) in [
        ("ZN", "110.015625", None),
        ("ZN", "110.01", Some("0.015625")),
        ("OPTION", "4.95", None),
        ("OPTION", "5.00", None),
        ("OPTION", "5.05", Some("0.25")),
        ("OPTION", "-5.05", Some("0.25")),
        ("OPTION", "5.25", None),
    ] {
        let ran =
            rig.run(&format!("order new --instrument {name} --side buy --qty 1 --price {price}"));
        match tick {
            Some(tick) => ran.fails(1, &format!("not a multiple of the tick {tick}")),
            None => ran.text(),
        };
    }
    assert_eq!((rig.summary().open, rig.summary().violations), (4, 0));
}

#[test]
fn a_wrong_contract_is_refused_with_its_line_and_cause() {
    for (rows, cause) in [
        ("A,ilink3,7,,0,1,,,1,1,1,1", "more.csv:2: display_factor must be above zero"),
        ("A,ilink3,7,300,,1,,,1,1,1,1", "more.csv:2: market_segment"),
        ("A,ilink3,7,,,1/3,,,1,1,1,1", "more.csv:2: tick: \"1/3\" is not exact"),
        ("A,ilink3,7,,,Jan-64,,,1,1,1,1", "more.csv:2: tick: \"Jan-64\" is not a number"),
        ("A,ilink3,7,,,1,5,,1,1,1,1", "more.csv:2: tick_table: \"5\" is not a band"),
        ("A,ilink3,7,,,1,,buy DEMO,1,1,1,1", "more.csv:2: legs: \"buy DEMO\" is not a leg"),
        ("A,ilink3,7,,,1,,buy 1 NONE,1,1,1,1", "more.csv:2: legs: no instrument is named \"NONE\""),
        ("A,ilink3,7,,,1,,buy 1 #7,1,1,1,1", "more.csv:2: legs: its legs lead back to it"),
    ] {
        written(rows, "").run("check").fails(2, cause);
    }
    let rig = written("A,ilink3,7,64,,1,,buy 1 DEMO | sell 1 #99,1,1,1,1", "");
    assert_says(&rig.run("check").err, "A and 0 other spreads have legs that are not configured");
    rig.configure("parties = { id", "market_segment = 56\nparties = { id");
    rig.run("check").fails(2, "it is in market segment 64, and its session's MSGW serves 56");
}

#[test]
fn each_request_names_its_own_operator_or_its_clients_or_its_sessions() {
    let mut rig = NodeRig::new(setup(""));
    rig.configure("id = 2\n", "id = 2\noperator_id = 'ALGO_7'\nlocation = 'CA,QC'\n");
    rig.launch();
    let mut client = rig.client("strategy").unwrap();
    client.send(terms(Side::Buy, 1, "20")).unwrap();
    next_report(&mut client);
    let buy = "order new --instrument DEMO --side buy --qty 1 --price 20";
    rig.run(buy).text();
    rig.run(&format!("{buy} --operator jane.roe --location GB")).text();
    rig.run(&format!("{buy} --operator a/b")).fails(1, "an operator id has 1 to 18 letters");
    rig.run(&format!("{buy} --location CA")).fails(1, "needs its province");
    rig.run("order cancel --id 1 --operator a/b").text();

    let ledger = rig.ledger().unwrap();
    let theirs =
        ledger.iter().map(|it| format!("{} {} {}", it.operator_id, it.location, it.manual));
    let wanted = ["ALGO_7 CA,QC false", "DEMO US,IL true", "jane.roe GB true"];
    assert_eq!(theirs.collect::<Vec<_>>(), wanted);
    assert_eq!(rig.summary().violations, 0);

    rig.configure("CA,QC", "UK");
    rig.run("check").fails(2, "a location is an ISO country code");
    rig.configure("'UK'", "'GB'");
    rig.configure("sender_id = \"DEMO\"", "sender_id = 'TWO WORDS'");
    assert_says(&rig.run("check").err, "CME will refuse its sender_id");
}

fn with_parties(parties: &str) -> Setup {
    let mut setup = setup("");
    setup.venue.protocol_toml = parties.into();
    setup.venue.sim_session_toml = "self_match_ids = [1234567]\nkey_expiry = 12".into();
    setup
}

#[test]
fn each_account_has_its_own_give_up_and_cme_prevents_a_self_match() {
    let mut rig = NodeRig::new(with_parties(
        "parties = { firm = '007', account = 'HOUSE', operator = 'DEMO', self_match_id = 1234567 }\n\
         accounts = { FUND = { give_up = { firm = '123', account = 'F1' } } }",
    ));
    rig.configure("id = 1\n\n", "id = 1\naccounts = ['HOUSE', 'FUND']\n");
    rig.append("gateway.toml", "[[account]]\nname = 'HOUSE'\n[[account]]\nname = 'FUND'");
    rig.launch();
    rig.buy(1, 1, "20.00").text();
    rig.run("order new --instrument DEMO --side sell --qty 1 --price 20 --account FUND").text();
    assert_says(rig.order_in(1, "cancelled")["reason"].as_str().unwrap(), "prevent a self-match");
    let theirs: Vec<_> =
        rig.ledger().unwrap().into_iter().map(|it| (it.account, it.give_up)).collect();
    assert_eq!(theirs, [("HOUSE".into(), None), ("FUND".into(), Some("123/F1".into()))]);
    assert_eq!(rig.summary().violations, 0);

    rig.wait_log("its key expires in 12 days");
    assert_says(&rig.run("status").text(), "ready; key expires 2");
}

#[test]
fn wrong_party_details_are_refused_with_their_cause() {
    let own = "firm = 'F', account = 'A', operator = 'O'";
    for (parties, cause) in [
        ("parties = { id = 1, OWN }", "registers an id"),
        ("parties = { OWN, self_match_id = 12345678 }", "up to seven digits"),
        ("parties = { OWN, self_match_cancels = 'incoming' }", "without self_match_id"),
        ("parties = { OWN, give_up = { firm = 'G' } }", "missing field `account`"),
        ("parties = { OWN }\naccounts = { B = 2 }", "account B: `parties` go on demand"),
        ("parties = { id = 1 }\naccounts = { B = {} }", "account B: `parties` are registered"),
        ("parties = { id = 1 }\ndefinitions = [{ id = 1, OWN }]", "need gateway"),
        ("gateway = 'service'\ndefinitions = [{ OWN }]", "needs an id"),
        ("gateway = 'service'\ndefinitions = [{ id = 1, OWN }]", "takes no orders"),
    ] {
        NodeRig::new(with_parties(&parties.replace("OWN", own))).run("check").fails(2, cause);
    }
}
