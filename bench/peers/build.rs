//! Gives Postern's iLink 3 schema to each generator.

use std::error::Error;
use std::fs;
use std::path::PathBuf;

const SCHEMA: &str = "../../gateway/venues/schemas/ilink3.xml";

fn main() -> Result<(), Box<dyn Error>> {
    let (out, xml) = (PathBuf::from(std::env::var("OUT_DIR")?), fs::read_to_string(SCHEMA)?);
    sbe_codegen::build(SCHEMA)?;
    ergo_sbe::generate_str_to_out_dir(
        &timed_messages_only(&xml),
        ergo_sbe::GenerationConfig::new("ergo"),
    )?;
    fs::write(out.join("ironsbe.rs"), ironsbe_codegen::generate_from_xml(&xml)?)?;
    sbe_gen::generate_to(&xml, out.join("sbe_gen"), &Default::default())?;
    // Its root has inner attributes, so it must be a module's file and cannot be included.
    let module = format!("#[path = {:?}] pub mod wire;", out.join("sbe_gen/mod.rs"));
    Ok(fs::write(out.join("sbe_gen.rs"), module)?)
}

/// What `ergo-sbe` makes of the session messages' constant strings does not compile.
fn timed_messages_only(xml: &str) -> String {
    const START: &str = "<sbe:message ";
    let mut parts = xml.split(START);
    let types = parts.next().unwrap_or_default();
    let timed = ["name=\"NewOrderSingle514\"", "name=\"ExecutionReportTradeOutright525\""];
    let messages = parts.filter(|part| timed.iter().any(|name| part.starts_with(name)));
    [types].into_iter().chain(messages).collect::<Vec<_>>().join(START) + "</sbe:messageSchema>"
}
