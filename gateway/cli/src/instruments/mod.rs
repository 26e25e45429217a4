//! `postern instruments`: from CME's `secdef.dat` to the CSV that `instruments_file` reads.
//!
//! The file is read twice. The first pass checks every line and fills an [`Index`], which decides
//! what is written. The second writes the rows. So a damaged file gives no output, and a spread may
//! come before its legs.

mod contract;
mod decimal;
mod definition;
mod filter;
mod index;
mod limits;
mod omission;
mod progress;
mod row;
mod source;
mod summary;
mod ticks;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use postern_api::Name;

use self::contract::Contract;
use self::definition::Definition;
use self::filter::Filter;
use self::index::{Entry, Index};
use self::limits::LimitOptions;
use self::omission::Omission;
use self::progress::Progress;
use self::row::Row;
use self::source::Source;
use self::summary::Summary;
use crate::output::Output;

const CHANGED: &str = "the file changed while it was read";

#[derive(clap::Subcommand)]
pub enum Instruments {
    /// Turn CME's secdef.dat into the CSV that `instruments_file` reads
    Import(Import),
}

#[derive(clap::Args)]
pub struct Import {
    /// The definition file, plain or gzipped
    file: PathBuf,
    /// The session that is to trade the instruments
    #[arg(long)]
    session: Name,
    #[command(flatten)]
    filter: Filter,
    #[command(flatten)]
    limits: LimitOptions,
}

impl Instruments {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let Self::Import(import) = self;
        let source = Source::open(&import.file)?;
        let mut summary = Summary::new(&import.filter);
        let entries = import.index(&source, &mut summary)?;
        ensure!(!entries.is_empty(), source.unusable("it has no definitions"));
        import.write(&source, &entries, &mut summary, out)?;
        out.flush()?;
        eprint!("{summary}");
        ensure!(summary.written != 0, "no instrument was imported");
        Ok(())
    }
}

impl Import {
    /// The first pass. Returns an entry for each definition, in the file's order.
    fn index(&self, source: &Source, summary: &mut Summary) -> Result<Vec<Entry>> {
        let mut index = Index::default();
        let mut lines = source.lines(Progress::new("Checking", io::stderr().is_terminal()))?;
        while let Some((number, line)) = lines.read()? {
            let definition = Definition::parse(line).map_err(|why| source.bad_line(number, why))?;
            summary.note_definition(&definition);
            let contract = Contract::new(&definition).and_then(|contract| {
                // A spread's multiplier may not be known yet, but a leg's limits must be.
                if let Some(multiplier) = contract.multiplier {
                    self.limits.for_contract(&contract, multiplier)?;
                }
                Ok(contract)
            });
            index.add(number, &definition, contract, self.filter.selects(&definition));
        }
        Ok(index.resolve())
    }

    /// The second pass.
    fn write(
        &self,
        source: &Source,
        entries: &[Entry],
        summary: &mut Summary,
        out: &mut Output,
    ) -> Result<()> {
        // Rows on the same terminal would be mixed with the bar.
        let visible = io::stderr().is_terminal() && !io::stdout().is_terminal();
        let mut lines = source.lines(Progress::new("Writing", visible))?;
        for entry in entries {
            let (number, line) = lines.read()?.ok_or_else(|| source.unusable(CHANGED))?;
            if !entry.is_selected && !entry.is_leg {
                summary.unselected += 1;
                continue;
            }
            let definition = Definition::parse(line).ok().filter(|it| entry.describes(number, it));
            let definition = definition.ok_or_else(|| source.bad_line(number, CHANGED))?;
            match self.row(entry, &definition) {
                Ok(row) => {
                    row.write(summary.written == 0, out)?;
                    summary.note_row(&row, entry.is_selected);
                }
                Err(omission) => summary.note_omission(omission, number, &definition),
            }
        }
        Ok(())
    }

    fn row(&self, entry: &Entry, definition: &Definition) -> Result<Row, Omission> {
        if let Some(omission) = entry.omission {
            return Err(omission);
        }
        let contract = Contract::new(definition)?;
        let limits = self.limits.for_contract(&contract, entry.multiplier)?;
        Ok(Row { session: self.session, contract, multiplier: entry.multiplier, limits })
    }
}
