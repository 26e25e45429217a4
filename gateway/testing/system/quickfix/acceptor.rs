//! QuickFIX trades through the FIX acceptor, with the iLink 3 simulator as the exchange.

use postern_sim::Command;

use crate::oms::Oms;
use crate::site::{FixMessage, Site, buy};

/// One node or a `pair`, to which QuickFIX has logged on. `None` after a skip.
fn logged_on(pair: bool) -> Option<(Site, Oms)> {
    let site = Site::start(pair);
    let oms = Oms::start(&site)?;
    oms.wait_logon();
    Some((site, oms))
}

fn instruct(site: &mut Site, command: Command) {
    site.rig.exchange(command).unwrap().done().unwrap();
}

/// Sends orders that fill at once, and returns as soon as the first has.
fn burst(oms: &mut Oms, prefix: &str, count: usize) {
    (0..count).for_each(|index| oms.send(&buy(&format!("{prefix}{index}"), 10, "20.01")));
    oms.wait(&format!("11={prefix}0|150=F"));
}

#[test]
fn quickfix_accepts_every_kind_of_report() {
    let Some((mut site, mut oms)) = logged_on(false) else { return };
    oms.send(&buy("a", 100, "19.90"));
    let order = oms.wait("11=a|150=0|39=0|151=100|14=0").get(198).parse().unwrap();
    instruct(&mut site, Command::Fill { order, qty: Some(30) });
    let first = oms.wait("11=a|150=F|39=1|32=30|31=19.9|151=70|14=30|6=19.9");
    oms.send(&buy("b", 80, "19.80").replace("35=D", "35=G|41=a"));
    oms.wait("11=b|41=a|150=5|39=1|38=80|44=19.8|151=50");
    instruct(&mut site, Command::Fill { order, qty: Some(10) });
    let second = oms.wait("11=b|150=F|14=40|6=19.875");
    oms.send("35=F|11=c|41=b|55=DEMO|54=1");
    oms.wait("11=c|41=b|150=4|39=4|151=0|14=40");

    oms.send("35=F|11=d|41=c|55=DEMO|54=1");
    oms.wait("35=9|11=d|41=c|39=4|434=1|102=0");
    oms.send("35=F|11=e|41=nobody|55=DEMO|54=1");
    oms.wait("35=9|11=e|37=NONE|102=1");
    oms.send(&buy("a", 1, "19.00"));
    oms.wait("11=a|150=8|103=6");
    oms.send(&format!("{}|97=Y", buy("a", 100, "19.90")));
    oms.wait("11=a|150=I|39=4");
    oms.send("35=D|11=f|55=DEMO|54=1|38=1|40=P");
    oms.wait("11=f|150=8|103=11");
    oms.send(&buy("g", 1, "19.00").replace("59=1", "59=3"));
    oms.wait("11=g|150=C|39=C");
    oms.send("35=H|11=a|55=DEMO|54=1");
    oms.wait("35=j|372=H|380=3");
    oms.send("35=D|11=h");
    oms.wait("35=3|371=55|373=1");
    oms.settle(&mut site, 2);

    let trade = |fill: &FixMessage| fill.get(527).parse().unwrap();
    let price = "19.70".parse().unwrap();
    instruct(&mut site, Command::Correct { trade: trade(&first), qty: 10, price });
    oms.wait(&format!("150=G|19={}|32=10|31=19.7|14=20|6=19.75", first.get(17)));
    instruct(&mut site, Command::Bust { trade: trade(&second) });
    oms.wait(&format!("150=H|19={}|32=10|14=10|6=19.7", second.get(17)));
}

#[test]
fn quickfix_gets_each_fill_once_across_a_takeover() {
    let Some((mut site, mut oms)) = logged_on(true) else { return };
    oms.send(&buy("rests", 20, "19.90"));
    oms.wait("11=rests|150=0");
    burst(&mut oms, "before", 300);
    site.rig.nodes[0] = None;
    instruct(&mut site, Command::FillMany { count: 5 });
    burst(&mut oms, "after", 100);
    oms.send("35=F|11=gone|41=rests|55=DEMO|54=1");
    oms.wait("11=gone|41=rests|150=4|14=5|6=19.9");
    oms.settle(&mut site, 106);
}

#[test]
fn quickfix_gets_each_fill_once_across_a_restart_that_loses_the_ring() {
    let Some((mut site, mut oms)) = logged_on(false) else { return };
    burst(&mut oms, "before", 300);
    site.rig.nodes[0] = None;
    std::fs::remove_file(site.rig.ring(0).unwrap()).unwrap();
    site.rig.start_node(0).unwrap();
    burst(&mut oms, "after", 100);
    oms.wait("11=after99|39=2");
    oms.settle(&mut site, 101);
}

#[test]
fn fills_made_while_quickfix_is_away_wait_for_it_through_a_restart() {
    let Some((mut site, mut oms)) = logged_on(false) else { return };
    oms.send(&buy("rests", 20, "19.90"));
    oms.wait("11=rests|150=0");
    // QuickFIX stores its number after it has shown a message, so only the earlier ones are sure.
    oms.wait("35=1");
    site.rig.nodes[0].take().unwrap().terminate().unwrap();
    drop(oms);
    site.rig.start_node(0).unwrap();
    site.rig.wait_ready().unwrap();
    instruct(&mut site, Command::FillMany { count: 20 });
    site.rig.start_node(0).unwrap();
    site.rig.wait_ready().unwrap();
    Oms::start(&site).unwrap().settle(&mut site, 20);
}
