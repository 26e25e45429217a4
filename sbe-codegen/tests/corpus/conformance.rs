//! The FIX Trading Community's three conformance plans.
//!
//! Each injects an order and expects a report. A program built on generated codecs answers.

use std::fs;

use sbe_codegen::Schema;
use sbe_codegen::schema::{Block, Field, Number, Type};
use serde_json::Value;

use crate::program::Program;

#[test]
fn the_three_plans_pass() {
    let Some(program) = Program::get() else { return };
    let schema = |name: &Value| {
        program.schema(&name.as_str().unwrap().replace("TestSchema", "conformance/schema"))
    };
    let mut source = include_str!("programs/responder.rs").to_owned();
    for name in ["schema1.xml", "schema3.xml"] {
        source =
            source.replace(name, &program.codecs(program.schema(&format!("conformance/{name}"))));
    }
    program.compile("responder", "bin", &source);

    let directory = program.schema("conformance/schema1.xml").files[0].parent().unwrap();
    for number in 1..=3 {
        let read = |name: String| fs::read(directory.join(name)).unwrap();
        let plan: Value = serde_json::from_slice(&read(format!("test{number}.json"))).unwrap();
        let order = read(format!("derived/test{number}-inject.bin"));
        let mut injected = plan["inject"]["messages"][0].clone();
        // The plans give OrdType the tag of OrderID.
        injected["40"] = injected.as_object_mut().unwrap().remove("37").unwrap();
        check_message(
            schema(&plan["version"]["injectMessageSchema"]),
            &order,
            &injected,
            &injected,
        );

        let responder = &plan["version"]["messageSchema"];
        let report = program.run("responder", responder.as_str().unwrap(), &order);
        check_message(schema(responder), &report, &plan["respond"]["messages"][0], &injected);
    }
}

fn check_message(schema: &Schema, bytes: &[u8], planned: &Value, injected: &Value) {
    let (decoded, length) = schema.decode(bytes).unwrap();
    assert_eq!((length, &decoded.template.into()), (bytes.len(), &planned["template"]));
    let block = &schema.message(decoded.template).unwrap().block;
    check_block(block, &decoded.fields.into(), planned, injected);
}

/// A plan names fields by tag and groups by name. Its `true` means "as injected".
fn check_block(block: &Block, json: &Value, planned: &Value, injected: &Value) {
    for (key, planned) in planned.as_object().unwrap().iter().filter(|(key, _)| *key != "template")
    {
        let planned = if *planned == true { &injected[key] } else { planned };
        if let Some(group) = block.groups.iter().find(|group| group.block.about.name == *key) {
            let (entries, planned) = (json[key].as_array().unwrap(), planned.as_array().unwrap());
            assert_eq!(entries.len(), planned.len());
            for (entry, planned) in entries.iter().zip(planned) {
                check_block(&group.block, entry, planned, injected);
            }
        } else if let Some(field) = block.fields.iter().find(|field| field.id == key.parse().ok()) {
            assert_eq!(as_planned(field, &json[&field.about.name]), *planned, "tag {key}");
        } else {
            let data = block.data.iter().find(|data| data.id.to_string() == *key).unwrap();
            assert_eq!(json[&data.about.name], *planned, "tag {key}");
        }
    }
}

/// A plan has enums as their characters, prices as floats, and a date of nulls as null.
fn as_planned(field: &Field, json: &Value) -> Value {
    match (&field.ty, json) {
        (Type::Enum(choices), _) => {
            let (_, code) = choices.values.iter().find(|(about, _)| *json == about.name).unwrap();
            char::from(*code as u8).to_string().into()
        }
        (Type::Composite(_), Value::String(price)) => price.parse::<f64>().unwrap().into(),
        (Type::Composite(date), Value::Object(_)) => {
            let value = |it: &Field| Number::Int(json[&it.about.name].as_i64().unwrap().into());
            if date.members.iter().all(|it| value(it) == it.null) {
                Value::Null
            } else {
                json.clone()
            }
        }
        _ => json.clone(),
    }
}
