//! Order types, display quantities, dates and accounts: sent whole, or refused by name.

use postern_api::{Cause, Date, Price, Terms, TimeInForce};
use postern_venues::Protocol::{self, B3Fix, CcgBinary, CcgConnect, Ilink3, Twime};
use postern_venues::{MassScope, Outbound, Settings, ilink3};
use sbe_codegen::Schema;

use crate::dialogue::BOTH;
use crate::harness::{Harness, settings};
use crate::trading::{ACCOUNTS, asking, booked, dated, limit, market, ready, stopped};

fn exchanges_schema(file: &str) -> Option<Schema> {
    Some(Schema::load(postern_testkit::shared(file)?).unwrap())
}

/// Asserts that `schema` reads these fields in a message.
#[track_caller]
fn assert_reads(schema: &Schema, message: &[u8], wanted: &str) {
    let fields = schema.decode(message).unwrap().0.fields;
    for (name, wanted) in wanted.split(' ').map(|field| field.split_once('=').unwrap()) {
        let found = fields[name].to_string();
        let found = found.trim_matches('"');
        let same_price = found.parse::<Price>().is_ok_and(|price| wanted.parse() == Ok(price));
        assert!(found == wanted || same_price, "{name} is {found}, and not {wanted}");
    }
}

#[test]
fn cmes_own_schema_reads_every_term_in_a_new_order_and_in_a_replace() {
    let Some(cme) = exchanges_schema("venues/ilink3/data/ilinkbinary-v9.xml") else { return };
    let mut session = ready(Ilink3, ACCOUNTS);
    for (terms, wanted) in [
        (limit(), "OrdType=Limit Price=8.8 StopPx=null DisplayQty=null ExpireDate=null"),
        (market(), "OrdType=MarketwithProtection Price=null StopPx=null PartyDetailsListReqID=1"),
        (stopped(market()), "OrdType=StopwithProtection Price=null StopPx=8.5"),
        (stopped(limit()), "OrdType=StopLimit Price=8.8 StopPx=8.5"),
        (dated(limit()), "TimeInForce=GoodTillDate ExpireDate=20896"),
        (booked(limit(), "HEDGE").with_display(2), "DisplayQty=2 PartyDetailsListReqID=7"),
    ] {
        let order_request = asking(Ilink3, terms);
        for message in [Outbound::New(&order_request), Outbound::Replace(&order_request)] {
            assert_reads(&cme, &session.send(message)[ilink3::frame::PREFIX..], wanted);
        }
    }
    for (account, id) in [("HEDGE", 7), ("GONE", 1)] {
        let cancel = session.send(Outbound::Cancel(&asking(Ilink3, booked(limit(), account))));
        let wanted = format!("PartyDetailsListReqID={id}");
        assert_reads(&cme, &cancel[ilink3::frame::PREFIX..], &wanted);
    }
}

#[test]
fn moexs_own_schema_reads_a_market_order_an_iceberg_and_an_account() {
    let Some(moex) = exchanges_schema("venues/twime/data/sbe_asts_gw.xml") else { return };
    let mut session = ready(Twime, "");
    for (terms, wanted) in [
        (market(), "OrdType=Market Price=null MaxPriceLevels=Split Account=L00+4190B37B"),
        (booked(limit(), "L01").with_display(2), "OrdType=Limit MaxFloor=2 Account=L01"),
    ] {
        assert_reads(&moex, &session.send(Outbound::New(&asking(Twime, terms))), wanted);
    }
    let replace = session.send(Outbound::Replace(&asking(Twime, booked(limit(), "L01"))));
    assert_reads(&moex, &replace, "Account=L01");
    let mass_cancel = session.send(Outbound::MassCancel(MassScope::Session));
    assert_eq!(mass_cancel[8 + 17..][..12], [0; 12], "any account");
}

#[test]
fn ccg_binary_puts_the_orders_account_in_the_place_of_the_sessions() {
    let mut session = ready(CcgBinary, "account = 'SESSION'");
    for (terms, field) in [(limit(), b"SESSION\0"), (booked(limit(), "OWN"), b"OWN\0\0\0\0\0")] {
        let order_request = asking(CcgBinary, terms);
        assert_eq!(session.send(Outbound::New(&order_request))[81..89], *field);
        assert_eq!(session.send(Outbound::Replace(&order_request))[97..105], *field);
    }
}

#[test]
fn fix_writes_the_tags_that_the_terms_call_for_and_no_others() {
    for (protocol, own) in BOTH.into_iter().zip(["account = 5", "account = '5'"]) {
        let mut venue = Harness::ready(protocol, own);
        for (terms, account, tail) in [
            (market(), "1=5", "|38=10|40=1|59=0"),
            (stopped(market()), "1=5", "|38=10|40=3|99=8.5|59=0"),
            (dated(stopped(limit())), "1=5", "|40=4|44=8.8|99=8.5|59=6|432=20270319"),
            (booked(limit(), "42").with_display(2), "1=42", "|40=2|44=8.8|59=0|111=2"),
        ] {
            let order_request = asking(protocol, terms);
            for message in [Outbound::New(&order_request), Outbound::Replace(&order_request)] {
                venue.send(message);
                let sent = venue.expect(account);
                assert!(sent.ends_with(tail), "{sent}");
            }
            venue.send(Outbound::Cancel(&order_request));
            assert!(venue.expect(account).ends_with("|38=10"));
        }
    }
}

/// Why a new order with these terms is refused, and why a replace is.
fn refusals(protocol: Protocol, terms: Terms) -> [Option<Cause>; 2] {
    let (session, order_request) = (ready(protocol, "").session, asking(protocol, terms));
    assert_eq!(session.check(Outbound::Cancel(&order_request)), Ok(()));
    [Outbound::New(&order_request), Outbound::Replace(&order_request)]
        .map(|message| session.check(message).err().map(|reason| reason.cause))
}

#[test]
fn what_a_venue_cannot_express_is_refused_with_its_cause() {
    let (iceberg, mut huge) = (limit().with_display(2), limit().with_display(u32::MAX));
    huge.qty = u32::MAX.into();
    for (protocol, terms, cause) in [
        (Ilink3, limit().with_stop(Price::from_nanos(i64::MAX)), Cause::VenuePrice),
        (Ilink3, limit().with_expiry(Date::from_days(u16::MAX).unwrap()), Cause::VenueTimeInForce),
        (Ilink3, huge, Cause::VenueDisplay),
        (Ilink3, booked(limit(), "OTHER"), Cause::VenueAccount),
        (Twime, stopped(market()), Cause::VenueOrderType),
        (Twime, stopped(limit()), Cause::VenueOrderType),
        (Twime, dated(limit()), Cause::VenueTimeInForce),
        (Twime, iceberg.with_tif(TimeInForce::Ioc), Cause::VenueDisplay),
        (CcgBinary, market(), Cause::VenueOrderType),
        (CcgBinary, stopped(limit()), Cause::VenueOrderType),
        (CcgBinary, dated(limit()), Cause::VenueTimeInForce),
        (CcgBinary, iceberg, Cause::VenueDisplay),
        (B3Fix, booked(limit(), "HEDGE"), Cause::VenueAccount),
        (B3Fix, booked(limit(), "007"), Cause::VenueAccount),
        (B3Fix, booked(limit(), "4294967296"), Cause::VenueAccount),
    ] {
        assert_eq!(refusals(protocol, terms), [Some(cause); 2], "{protocol}: {terms:?}");
    }
    assert_eq!(refusals(Twime, market()), [None, Some(Cause::VenueOrderType)]);
    assert_eq!(refusals(Twime, iceberg), [None, Some(Cause::VenueDisplay)]);
    assert_eq!(refusals(Twime, market().with_display(2))[0], Some(Cause::VenueDisplay));
    assert_eq!(refusals(CcgConnect, booked(limit(), "HEDGE")), [None; 2]);
}

#[test]
fn ilink_accounts_are_all_registered_under_ids_of_their_own_or_all_on_demand() {
    let Settings::Ilink3(mut it) = settings(Ilink3, ACCOUNTS) else { panic!("not iLink 3") };
    let refusal = |it: &ilink3::Settings| Settings::Ilink3(it.clone()).validate().unwrap_err();
    it.accounts = toml::from_str("A = 7\nB = 7").unwrap();
    assert_eq!(refusal(&it), "accounts A and B have the same id, 7");
    it.parties = Some(toml::from_str("firm = 'F'\naccount = 'A'\noperator = 'O'").unwrap());
    assert!(refusal(&it).starts_with("account A: `parties` go on demand"));
}
