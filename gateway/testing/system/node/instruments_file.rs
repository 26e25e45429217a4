//! Instruments from a CSV file.

use std::fs;

use postern_node::Config;

use crate::support::*;

const KEY: &str = "instruments_file = \"listed.csv\"";
const PLAIN: &str =
    "name,session,security_id,tick,reference_price,max_distance,max_qty,max_value,max_long
ES,ilink3,2,0.25,6012.75,40.5,1000,6500000,200
SPREAD,ilink3,3,0.005,-1.125,0.75,100,25000,
";

fn load(rig: &NodeRig, bytes: impl AsRef<[u8]>) -> Result<String, String> {
    rig.write("listed.csv", bytes);
    let config = Config::load(&rig.config(0)).map_err(|error| error.to_string())?;
    Ok(format!("{:?}", &config.engine.instruments[1..]))
}

#[test]
fn a_sheet_means_what_the_same_tables_do_however_it_was_saved() {
    let tables = NodeRig::new(setup(""));
    let text = tables.read("gateway.toml")
        + "[[instrument]]\nname = 'ES'\nsession = 'ilink3'\nsecurity_id = 2\ntick = '0.25'\n\
           reference_price = '6012.75'\nmax_distance = '40.5'\nmax_qty = 1000\n\
           max_value = '6500000'\nmax_long = 200\n\
           [[instrument]]\nname = 'SPREAD'\nsession = 'ilink3'\nsecurity_id = 3\ntick = '0.005'\n\
           reference_price = '-1.125'\nmax_distance = '0.75'\nmax_qty = 100\nmax_value = '25000'";
    tables.write("gateway.toml", text);
    let (rig, meant) = (NodeRig::new(setup(KEY)), load(&tables, "").unwrap());

    let german = PLAIN.replace(',', ";").replace('.', ",").replace(";1000;", ";1.000;");
    let utf16 = format!("\u{feff}{}", PLAIN.replace(',', "\t"));
    let retitled = PLAIN.replace("max_qty", " Max Qty ").replace("name", "NAME");
    for bytes in [
        PLAIN.into(),
        format!("\u{feff}{}", PLAIN.replace('\n', "\r\n")).into(),
        PLAIN.replace('\n', "\r").replace("0.005", "5E-03").replace("6500000", "6.5E+06").into(),
        PLAIN.replace('\n', ",Remarks\n").into(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("sep=;\n{}", german.replace("25000", "25.000")).into(),
        PLAIN.replace("6012.75", "\"6,012.75\"").replace("25000", "\"25,000\"").into(),
        retitled.replace("ES", "=\"ES\"").into(),
        [b"Limits, M\xe4rz\n\n", PLAIN.replace('\n', ",\n,,\n# checked\n").as_bytes()].concat(),
    ] {
        assert_eq!(load(&rig, &bytes).as_ref(), Ok(&meant), "{}", bytes.escape_ascii());
    }
}

#[test]
fn a_doubtful_sheet_is_refused_with_its_line_and_cause() {
    let rig = NodeRig::new(setup(KEY));
    for (old, new, cause) in [
        ("max_long", "max_lnog", ":1: unknown column \"max_lnog\" (did you mean `max_long`?)"),
        ("max_long", "Max Qty", ":1: the column \"Max Qty\" is there twice"),
        ("40.5", "40,5", ":2: \"200\" is under no heading"),
        ("0.75,100", "0,75,100", ":3: the header has 9 cells, and this row 10"),
        (",200", "", ":2: the header has 9 cells, and this row 8"),
        ("40.5", "\"40,5\"", ":2: max_distance: \"40,5\" has another decimal mark"),
        ("40.5", "\"40,500\"", ":2: max_distance: \"40,500\" could be 40500 or 40.5"),
        ("6500000", "$6500000", ":2: max_value: \"$6500000\" is not a number"),
        (",2,", ",1.23E+08,", ":2: security_id: \"1.23E+08\" may have lost digits"),
        (",1000,", ",10.5,", ":2: max_qty: \"10.5\" is not a whole number"),
        (",1000,", ",,", ":2: it has no `max_qty`"),
        ("SPREAD", "\n\nDEMO", ":5: two instruments have this name"),
        ("0.005", "0", ":3: tick must be above zero"),
        (PLAIN, "", ": it has no header"),
    ] {
        let refusal = load(&rig, PLAIN.replace(old, new).replace('\n', "\r\n")).unwrap_err();
        assert_says(&refusal, &format!("listed.csv{cause}"));
    }
    fs::remove_file(rig.path("listed.csv")).unwrap();
    rig.run("check").fails(2, "listed.csv: No such file");
}

#[test]
fn a_reload_takes_the_sheet_as_it_is_now() {
    let mut rig = NodeRig::new(setup(KEY));
    load(&rig, PLAIN).unwrap();
    rig.launch();
    rig.edit("listed.csv", ",1000,", ",5,").unwrap();
    assert_says(&rig.run("reload").text(), "now instrument ES: max_qty 5");
    let order = "order new --instrument ES --side buy --qty 6 --price 6012";
    rig.run(order).fails(1, "quantity 6 is above max_qty 5");
}
