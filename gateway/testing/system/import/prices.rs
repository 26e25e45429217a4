//! Ticks, multipliers and limits.

use serde_json::json;

use crate::support::{future, import, spread};

#[test]
fn a_tick_table_is_written_in_quoted_prices() {
    let lines = [
        future(1, "A", "969=|1146=|6350=4"),
        future(2, "B", "969=|1146=|6350=17"),
        future(3, "C", "969=|1146=|6350=12|9787=1"),
        future(4, "D", "6350=0"),
    ];
    let imported = import(lines.concat(), "");
    assert_eq!(imported.column("tick"), ["0.05", "0.05", "0.25", "0.25"]);
    let longest = "0.10 above 5.00 | 0.25 above 20.00 | 0.50 above 100.00";
    assert_eq!(imported.column("tick_table"), ["0.25 above 5.00", longest, "0.50 above 5.00", ""]);
    let objects = import(&lines[0], "--json").rows();
    assert_eq!(objects[0]["tick_table"], json!([{ "tick": "0.25", "above": "5.00" }]));
}

#[test]
fn the_multiplier_comes_from_the_ticks_value_then_the_size_then_the_legs() {
    let lines = [
        spread(9, "SPREAD", [1, 2], ""),
        spread(8, "SIZED", [1, 2], "1147=7"),
        future(1, "CENTS", "969=0.25|9787=1|1146=12.5|1147=5000"),
        future(2, "NO VALUE", "1146=0|1147=1000"),
        future(3, "THIRDS", "969=3|9787=1|1146=1"),
    ];
    let imported = import(lines.concat(), "");
    assert_eq!(imported.column("multiplier"), ["1000", "7", "50", "1000", "0.333333334"]);
    assert_eq!(imported.column("legs")[0], "buy 1 #1 | sell 2 #2");
}

#[test]
fn only_a_spread_settles_at_zero_and_no_reference_is_invented() {
    let lines = [
        future(1, "A", "1150=0"),
        future(2, "B", "1150="),
        spread(3, "C", [1, 2], ""),
        spread(4, "D", [2, 1], "1150=-35"),
    ];
    let imported = import(lines.concat(), "");
    assert_eq!(imported.column("reference_price"), ["", "", "0.00", "-0.35"]);
    imported.says("no settlement price for 2 of the instruments");
    let imported = import(lines.concat(), "--default-reference 1.5");
    assert_eq!(imported.column("reference_price"), ["1.50", "1.50", "0.00", "-0.35"]);
    assert!(!imported.err.contains("no-reference"), "{imported:?}");
}

#[test]
fn the_limits_follow_the_options_and_cmes_own() {
    let lines = [future(1, "A", "1143=600|1140=3000"), future(2, "B", "1140=30")].concat();
    let limits = |flags| {
        let imported = import(&lines, flags);
        let rows = imported.csv_rows().into_iter();
        rows.map(|row| row.splitn(10, ',').last().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(
        limits("--max-qty 500"),
        ["6.00,500,2120000.00,100,5000,5000,", "25.00,30,1000000.00,100,5000,5000,"]
    );
    assert_eq!(
        limits("--max-position 7 --max-open-orders 3 --max-value 9000 --max-distance-ticks 8"),
        ["2.00,10,9000.00,3,7,7,"; 2]
    );
    assert!(limits("--max-qty 3000")[0].starts_with("6.00,3000,12720000.00,"));
    import(&lines, "--max-qty 0").refuses(2, "--max-qty");
    import(&lines, "--max-value 9223372037").refuses(2, "--max-value");
}

#[test]
fn a_default_max_value_never_passes_what_the_configuration_holds() {
    let imported = import(future(1, "A", "1146=|1147=80000000"), "");
    assert_eq!(imported.column("max_value"), ["9223372036.00"]);
}

#[test]
fn a_row_whose_prices_all_have_three_decimals_still_shows_the_decimal_mark() {
    let imported = import(future(1, "A", "9787=1|969=1.125|1146=|1150=2.375|1143=3.375"), "");
    assert_eq!(
        imported.csv_rows(),
        ["A,cme,1,7,1,1.125,,20,2.375,3.375,10,1000000.00,100,100,100,"]
    );
}
