//! A run as files: its JSON, its histograms, and one page that needs nothing else.

mod host;
mod plot;

use std::fmt::Write;
use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};
use postern_hw::net::Kind;

use crate::figure::{Figure, PERCENTILES, duration, format_fact};

/// The measures that get a plot for each transport.
const PLOTTED: [&str; 6] =
    ["order-to-wire", "wire-to-client", "round-trip", "sparse", "standby", "scale"];

pub fn write(directory: &Path, figures: &[Figure]) -> Result<()> {
    fs::create_dir_all(directory).with_context(|| directory.display().to_string())?;
    let mut json = String::new();
    for figure in figures {
        let mut line = serde_json::to_value(figure)?;
        line.as_object_mut().map(|line| line.shift_remove("counts"));
        writeln!(json, "{line}")?;
    }
    fs::write(directory.join("figures.json"), json)?;
    write_log(&directory.join("histograms.hlog"), figures)?;
    let plots = plots(figures);
    for (name, svg) in &plots {
        fs::write(directory.join(format!("{}.svg", name.replace(" on ", "-"))), svg)?;
    }
    let plots: String = plots.into_iter().map(|(_, svg)| svg).collect();
    let parts = [
        ("goals", goals(figures)),
        ("stages", stages(figures)),
        ("plots", plots),
        ("figures", table(figures)),
        ("host", host::describe()),
    ];
    let page = parts.iter().fold(include_str!("page.html").to_owned(), |page, (name, part)| {
        page.replace(&format!("<!--{name}-->"), part)
    });
    Ok(fs::write(directory.join("report.html"), page)?)
}

/// One interval for each figure, tagged with its line in `figures.json`.
fn write_log(path: &Path, figures: &[Figure]) -> Result<()> {
    let (mut file, mut serializer) = (File::create(path)?, V2DeflateSerializer::new());
    let mut builder = IntervalLogWriterBuilder::new();
    let mut log = builder.add_comment("nanoseconds").begin_log_with(&mut file, &mut serializer)?;
    for (figure, line) in figures.iter().zip(1..) {
        let tag = format!("{line}/{}/{}", figure.name, figure.subject).replace([' ', ','], "-");
        log.write_histogram(&figure.histogram(), Duration::ZERO, Duration::ZERO, Tag::new(&tag))?;
    }
    Ok(())
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn row(class: &str, cells: impl IntoIterator<Item = String>) -> String {
    let cells: String =
        cells.into_iter().map(|cell| format!("<td>{}</td>", escaped(&cell))).collect();
    format!("<tr class=\"{class}\">{cells}</tr>\n")
}

/// What tells a figure from the others of its name.
fn label(figure: &Figure) -> String {
    let keys: &[&str] = match figure.name.as_str() {
        "sparse" => &["orders_per_second"],
        "standby" => &["standby"],
        "soak" => &["tenth"],
        "scale" => &["open_orders"],
        "matrix" => &["protocol", "durability", "standby"],
        "risk" => &["instruments", "traded"],
        _ => &["operation", "records", "fault", "site", "open_orders"],
    };
    let said = keys.iter().filter_map(|&key| Some(format_fact(key, figure.facts.get(key)?)));
    [figure.subject.clone()].into_iter().chain(said).collect::<Vec<_>>().join("; ")
}

/// The cells that begin a figure's row in any table.
fn leading_cells(figure: &Figure) -> impl Iterator<Item = String> {
    let transport = figure.transport.map(|kind| kind.to_string()).unwrap_or_default();
    [figure.name.clone(), label(figure), transport].into_iter()
}

fn goals(figures: &[Figure]) -> String {
    let goals =
        figures.iter().flat_map(|figure| figure.goals.iter().map(move |goal| (figure, goal)));
    let rows = goals.map(|(figure, goal)| {
        let verdict = if goal.met { "met" } else { "missed" };
        let cells = [goal.goal.clone(), format!("{:.2}", goal.figure), verdict.into()];
        row(verdict, leading_cells(figure).chain(cells))
    });
    rows.collect()
}

fn table(figures: &[Figure]) -> String {
    let rows = figures.iter().map(|figure| {
        let times = PERCENTILES.map(|(key, _)| duration(figure.facts[key].as_f64().unwrap_or(0.0)));
        let fact = |key: &str| {
            figure.facts.get(key).map(|it| it.as_str().map_or(it.to_string(), Into::into))
        };
        let rest =
            ["samples", "orders_per_second", "journal"].map(|key| fact(key).unwrap_or_default());
        row("", leading_cells(figure).chain(times).chain(rest))
    });
    rows.collect()
}

/// The median on DPDK, as the differences between subjects.
fn stages(figures: &[Figure]) -> String {
    let rows = ["order-to-wire", "wire-to-client"].into_iter().filter_map(|name| {
        let median = |subject: &str| {
            let own = |it: &&Figure| {
                (&*it.name, &*it.subject, it.transport) == (name, subject, Some(Kind::Dpdk))
            };
            figures.iter().find(own)?.facts["p50_ns"].as_f64()
        };
        let [bare, floor, whole] = [median("bare")?, median("floor")?, median("postern")?];
        let share = |part: f64| format!("{} ({:.0}%)", duration(part), 100.0 * part / whole);
        let [bare, stack, own] = [bare, floor - bare, whole - floor].map(share);
        Some(row("", [name.into(), bare, stack, own, duration(whole)]))
    });
    rows.collect()
}

/// Each plot's title, and its SVG.
fn plots(figures: &[Figure]) -> Vec<(String, String)> {
    let kinds = Kind::ALL.into_iter().rev().map(Some).chain([None]);
    let all = kinds.flat_map(|kind| PLOTTED.map(|name| (name, kind))).filter_map(|(name, kind)| {
        // QuickFIX is on the kernel whichever trial it runs in.
        let trial = |it: &Figure| {
            it.facts.get("beside").map_or(it.transport, |it| it.as_str()?.parse().ok())
        };
        let own = figures.iter().filter(|it| it.name == name && trial(it) == kind);
        let curves: Vec<_> = own.map(|it| (label(it), it.histogram())).collect();
        let title = format!("{name} on {}", kind.map_or("two hosts", Kind::name));
        (!curves.is_empty()).then(|| (title.clone(), plot::percentiles(&title, &curves)))
    });
    all.collect()
}
