//! The `sbe-codegen` command.
//!
//! It reads its few arguments by hand, because a parser crate would be compiled for every build
//! script that uses the library.

use std::error::Error;
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use sbe_codegen::Schema;

const USAGE: &str = "\
Usage: sbe-codegen COMMAND

  check SCHEMA        Validate a schema
  generate SCHEMA     Print its codecs as one Rust module
  decode SCHEMA FILE  Print each message in FILE (- for standard input) as a line of JSON
      --skip N        Pass over N bytes of framing before each message's SBE header
      --offset N      Pass over N bytes once, at the start
  diff OLD NEW        List what changed on the wire; fail if old codecs no longer work
";

enum Command {
    Print(String),
    Check(PathBuf),
    Generate(PathBuf),
    Decode { schema: PathBuf, file: PathBuf, skip: usize, offset: usize },
    Diff(PathBuf, PathBuf),
}

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> ExitCode {
    let command = match parse(std::env::args_os().skip(1)) {
        Ok(command) => command,
        Err(cause) => {
            eprint!("sbe-codegen: {cause}\n\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    let mut out = io::BufWriter::new(io::stdout().lock());
    let outcome = run(command, &mut out);
    let flushed = out.flush().map_err(Into::into);
    match outcome.and(flushed) {
        Err(error) if !is_broken_pipe(&*error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn is_broken_pipe(error: &(dyn Error + 'static)) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Command, String> {
    let (mut words, mut skip, mut offset) = (Vec::new(), None, None);
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy();
        let (option, value) = text.split_once('=').map_or((&*text, None), |(k, v)| (k, Some(v)));
        let mut bytes = || {
            let value = value.map(OsString::from).or_else(|| arguments.next());
            let bytes = value.and_then(|value| value.to_str()?.parse().ok());
            bytes.ok_or(format!("{option} takes a number of bytes"))
        };
        match option {
            "-h" | "--help" => return Ok(Command::Print(USAGE.into())),
            "-V" | "--version" => {
                return Ok(Command::Print(format!("sbe-codegen {}\n", env!("CARGO_PKG_VERSION"))));
            }
            "--skip" => skip = Some(bytes()?),
            "--offset" => offset = Some(bytes()?),
            _ if option.starts_with("--") => return Err(format!("unknown option {option}")),
            _ => words.push(PathBuf::from(&argument)),
        }
    }
    let (name, files) = words.split_first().ok_or("no command was given")?;
    match (&*name.to_string_lossy(), files) {
        ("decode", [schema, file]) => Ok(Command::Decode {
            schema: schema.clone(),
            file: file.clone(),
            skip: skip.unwrap_or(0),
            offset: offset.unwrap_or(0),
        }),
        ("decode", _) => Err("decode takes a schema and a file".into()),
        _ if skip.or(offset).is_some() => Err("--skip and --offset are for decode".into()),
        ("check", [schema]) => Ok(Command::Check(schema.clone())),
        ("generate", [schema]) => Ok(Command::Generate(schema.clone())),
        ("diff", [old, new]) => Ok(Command::Diff(old.clone(), new.clone())),
        ("diff", _) => Err("diff takes two schemas".into()),
        (name @ ("check" | "generate"), _) => Err(format!("{name} takes one schema")),
        (name, _) => Err(format!("unknown command {name}")),
    }
}

fn run(command: Command, out: &mut impl Write) -> Outcome {
    match command {
        Command::Print(text) => out.write_all(text.as_bytes())?,
        Command::Check(path) => {
            let Schema { id, version, messages, .. } = Schema::load(&path)?;
            let (path, count) = (path.display(), messages.len());
            let plural = if count == 1 { "" } else { "s" };
            writeln!(out, "{path}: schema {id}, version {version}, {count} message{plural}")?;
        }
        Command::Generate(path) => out.write_all(Schema::load(path)?.generate().as_bytes())?,
        Command::Decode { schema, file, skip, offset } => {
            decode(&Schema::load(schema)?, &file, skip, offset, out)?;
        }
        Command::Diff(old, new) => diff(&Schema::load(old)?, &Schema::load(new)?, out)?,
    }
    Ok(())
}

fn decode(
    schema: &Schema,
    file: &Path,
    skip: usize,
    offset: usize,
    out: &mut impl Write,
) -> Outcome {
    let name = file.display();
    let bytes = read(file).map_err(|error| format!("{name}: {error}"))?;
    let mut next = offset;
    while next != bytes.len() {
        let start = next.saturating_add(skip);
        let decoded = schema.decode(bytes.get(start..).unwrap_or_default());
        let (message, length) =
            decoded.map_err(|error| format!("{name}: byte {start}: {error}"))?;
        writeln!(out, "{}", serde_json::to_string(&message)?)?;
        next = start + length;
    }
    Ok(())
}

fn diff(old: &Schema, new: &Schema, out: &mut impl Write) -> Outcome {
    let changes = old.diff(new);
    let breaking = changes.iter().filter(|change| change.breaking).count();
    let mut report: String = changes.iter().map(|change| format!("{change}\n")).collect();
    report += if breaking == 0 { "old codecs still work\n" } else { "old codecs no longer work\n" };
    // A reader that has gone away must not turn a failed check into a success.
    let written = out.write_all(report.as_bytes());
    if breaking > 0 {
        return Err(format!("breaking changes: {breaking} of {}", changes.len()).into());
    }
    Ok(written?)
}

fn read(file: &Path) -> io::Result<Vec<u8>> {
    if file != "-" {
        return std::fs::read(file);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}
