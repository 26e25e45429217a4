//! Which definitions are written, and what is said of the others.

use crate::support::{future, import, spread};

#[test]
fn filters_of_one_kind_add_up_and_the_two_kinds_narrow() {
    let lines = [future(1, "A", ""), future(2, "B", "6937=CD"), future(3, "C", "6937=EF|1300=8")];
    let lines = lines.concat();
    for (flags, names) in [
        ("--product AB --product ef", &["A", "C"][..]),
        ("--segment 7", &["A", "B"]),
        ("--segment 7 --segment 8", &["A", "B", "C"]),
        ("--product AB,EF --segment 8", &["C"]),
    ] {
        assert_eq!(import(&lines, flags).column("name"), names, "{flags}");
    }
    let imported = import(&lines, "--product AB --product XY");
    imported.says("Left out 2: the filters do not select it.");
    imported.says("Nothing in the file matches --product XY.");
    import(&lines, "--product AB --segment 8").refuses(1, "no instrument was imported");
}

#[test]
fn a_selected_spread_brings_its_legs() {
    let lines = [
        future(1, "BEFORE", "6937=CD"),
        spread(2, "SPREAD", [1, 3], ""),
        future(3, "AFTER", "6937=CD"),
        future(4, "OTHER", "6937=CD"),
        spread(5, "BROKEN", [4, 99], ""),
    ];
    let imported = import(lines.concat(), "--product AB");
    assert_eq!(imported.column("name"), ["BEFORE", "SPREAD", "AFTER"]);
    imported.says("Included 2 outside the filters");
}

#[test]
fn what_cannot_be_traded_safely_is_left_out_with_its_line_and_reason() {
    let usual = [future(1, "A", ""), future(2, "B", ""), spread(3, "C", [1, 2], "")].concat();
    let second_ratio = |field| spread(9, "X", [1, 2], "").replace("623=2", field);
    let many_legs = format!("555=129{}", "|602=1|624=1|623=1".repeat(129));
    for (line, reason) in [
        (future(9, "X", "980=D"), "it is deleted"),
        (future(9, "X", "969=|6350=14"), "its tick table (6350) is unknown"),
        (future(9, "X", "969="), "it has no tick"),
        (future(9, "X", "9787="), "it has no display factor"),
        (future(9, "X", "969=0.00000001"), "a quoted price has more than 9 decimals"),
        (future(9, "X", "1150=1.00000001"), "a quoted price has more than 9 decimals"),
        (future(9, "X", "1143=1.00000001"), "a quoted price has more than 9 decimals"),
        (future(9, "X", "1146=|1147="), "it has no tick value"),
        (future(9, "X", "1146=|1147=100000000"), "one contract is worth more"),
        (future(9, "X", "762=SP"), "it is a spread (762) that lists no legs"),
        (future(9, "A NAME OF 25 CHARACTERS X", ""), "its name is not 1 to 24"),
        (future(9, "X", &many_legs), "it has more than 128 legs"),
        (future(9, "#X", ""), "its name is not 1 to 24"),
        (future(9, "É\x1b[2J", ""), "its name is not 1 to 24"),
        (future(9, "A", ""), "another contract"),
        (second_ratio("1017=0.45"), "a leg has no fixed ratio"),
        (second_ratio("623=1\x011017=0.45"), "a leg has no fixed ratio"),
        (second_ratio("623=0"), "a leg has no fixed ratio"),
        (second_ratio("623=0.5"), "a leg has no fixed ratio"),
        (spread(9, "X", [1, 8], "1147=5"), "a leg is not in the file"),
        (spread(9, "X", [1, 3], ""), "a leg is itself a spread"),
    ] {
        let imported = import(usual.clone() + &line, "");
        assert_eq!(imported.column("security_id"), ["1", "2", "3"], "{reason}");
        imported.says(&format!("Left out 1: {reason}"));
        imported.says(" on line 4\n");
        assert!(!imported.err.contains('\x1b'));
    }
}

#[test]
fn the_last_line_about_an_id_counts() {
    let lines = [
        future(1, "A", ""),
        future(2, "B", ""),
        spread(3, "A-B", [1, 2], ""),
        future(1, "A", "980=M|1150=20000"),
        "35=d|980=D|48=2|\n".into(),
        future(4, "B", ""),
    ];
    let imported = import(lines.concat(), "");
    assert_eq!(imported.column("security_id"), ["1", "4"]);
    assert_eq!(imported.column("reference_price"), ["200.00", "100.00"]);
    imported.says("Left out 2: a later line replaces or deletes its SecurityID.");
    imported.says("Left out 1: a leg is not in the file, or cannot be imported.");
}

#[test]
fn a_name_means_the_nearest_contract_that_has_it() {
    let lines = [
        future(1, "ABH7", "200=203703"),
        future(2, "ABH7", ""),
        future(3, "ABM7", "200=203706"),
        future(4, "ABM7", "200=202706|969="),
    ];
    let imported = import(lines.concat(), "");
    assert_eq!(imported.column("security_id"), ["2"]);
    imported.says("\"ABH7\" on line 1, \"ABM7\" on line 3");
}

#[test]
fn names_are_quoted_as_needed_and_taken_from_the_older_layout_too() {
    let lines = [future(1, "A,\"B\" C", ""), future(2, "GROUP", "107=ABH7")];
    let imported = import(lines.concat(), "");
    assert!(imported.csv_rows()[0].starts_with("\"A,\"\"B\"\" C\",cme,1,"), "{imported:?}");
    assert!(imported.csv_rows()[1].starts_with("ABH7,cme,2,"), "{imported:?}");
}
