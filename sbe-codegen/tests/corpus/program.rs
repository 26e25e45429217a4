//! Compiles every schema's codecs into a program, and talks to it.

use std::fmt::Write as _;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use sbe_codegen::schema::Block;
use sbe_codegen::{Names, Schema};

/// Libraries to spread the schemas over, so that they compile side by side.
const LIBRARIES: usize = 2;

const LINTS: [&str; 4] =
    ["-Dwarnings", "-Wmissing_docs", "-Funsafe_code", "-Wclippy::too_many_lines"];

const READER: &str = include_str!("programs/reader.rs");

pub struct Program {
    pub schemas: Vec<Schema>,
    directory: PathBuf,
}

/// What a generated codec made of a message.
pub struct Reading {
    pub length: usize,
    /// The message encoded again, from its getters, over stale bytes.
    pub copy: Vec<u8>,
    pub debug: String,
}

pub type Reply = Result<Reading, String>;

impl Program {
    /// The program, or `None` after a skip.
    pub fn get() -> Option<&'static Self> {
        static PROGRAM: OnceLock<Option<Program>> = OnceLock::new();
        let roots =
            [postern_testkit::shared("fix-and-sbe/data")?, postern_testkit::shared("venues")?];
        let version = Command::new("clippy-driver").arg("-V").output();
        let Some(clippy) = version.ok().filter(|it| it.status.success()) else {
            postern_testkit::skip("needs clippy");
            return None;
        };
        // A failure is kept too, or each test would compile everything again to meet it.
        let program = PROGRAM
            .get_or_init(|| std::panic::catch_unwind(|| Self::build(&roots, &clippy.stdout)).ok());
        Some(program.as_ref().expect("the generated code compiles"))
    }

    fn build(roots: &[PathBuf], clippy: &[u8]) -> Self {
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/schemas");
        let files = [&fixtures].into_iter().chain(roots).flat_map(|root| schemas_under(root));
        let load = |file| Schema::load(file).unwrap_or_else(|error| panic!("{error}"));
        let schemas: Vec<_> = files.map(load).collect();
        assert!(schemas.len() > 80, "only {} schemas were found", schemas.len());

        let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("sbe-corpus");
        fs::create_dir_all(&directory).unwrap();
        let program = Self { schemas, directory };
        let mut libraries = vec![(0, String::from("//! Codecs.\n#![no_std]\n")); LIBRARIES];
        let (mut readers, mut inputs) = (String::new(), DefaultHasher::new());
        (clippy, include_str!("program.rs"), READER).hash(&mut inputs);
        for (index, schema) in program.schemas.iter().enumerate() {
            let code = schema.generate();
            let lightest = libraries.iter_mut().enumerate().min_by_key(|(_, (weight, _))| *weight);
            let (library, (weight, source)) = lightest.unwrap();
            *weight += code.len();
            *source += &module(index, schema);
            readers += &format!("codecs{library}::read{index}::read,\n");
            (&code, &source).hash(&mut inputs);
            fs::write(program.directory.join(format!("schema{index}.rs")), code).unwrap();
        }

        // Compiling is nearly all of the tests' time, and need not be done twice.
        let (stamp, inputs) = (program.directory.join("stamp"), inputs.finish().to_string());
        if fs::read_to_string(&stamp).is_ok_and(|built| built == inputs) {
            return program;
        }
        fs::write(&stamp, "").unwrap();
        std::thread::scope(|scope| {
            for (index, (_, source)) in libraries.iter().enumerate() {
                let program = &program;
                scope.spawn(move || program.compile(&format!("codecs{index}"), "lib", source));
            }
        });
        fs::write(program.directory.join("readers.rs"), format!("&[{readers}]")).unwrap();
        program.compile("reader", "bin", READER);
        fs::write(&stamp, inputs).unwrap();
        program
    }

    /// Compiles under clippy, with no warning allowed. A binary may use the libraries.
    pub fn compile(&self, name: &str, kind: &str, source: &str) {
        let file = format!("{name}.rs");
        fs::write(self.directory.join(&file), source).unwrap();
        let libraries = (0..LIBRARIES).filter(|_| name == "reader");
        let output = Command::new("clippy-driver")
            .current_dir(&self.directory)
            .args([&file, "--edition=2024", "--crate-type", kind, "-L.", "-Ccodegen-units=1"])
            .args(["-Cpanic=abort", "-Cembed-bitcode=no"])
            .args(libraries.map(|index| format!("--extern=codecs{index}")))
            .args(LINTS)
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        let first: Vec<_> = errors.lines().take(200).collect();
        assert!(output.status.success(), "{}", first.join("\n"));
    }

    /// Runs a compiled binary, and returns what it prints.
    pub fn run(&self, name: &str, argument: &str, input: &[u8]) -> Vec<u8> {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input).and_then(|()| file.rewind()).unwrap();
        let output =
            Command::new(self.directory.join(name)).arg(argument).stdin(file).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{name} {argument}: {errors}");
        output.stdout
    }

    /// The schema whose path ends like this.
    pub fn schema(&self, ending: &str) -> &Schema {
        self.schemas.iter().find(|schema| schema.files[0].ends_with(ending)).expect(ending)
    }

    /// The name of the file that holds a schema's codecs.
    pub fn codecs(&self, schema: &Schema) -> String {
        format!("schema{}.rs", self.index(schema))
    }

    fn index(&self, schema: &Schema) -> usize {
        self.schemas.iter().position(|other| other.files == schema.files).unwrap()
    }

    /// Has the schema's codecs read each message.
    pub fn read(&self, schema: &Schema, messages: &[Vec<u8>]) -> Vec<Reply> {
        let framed = |it: &Vec<u8>| [&(it.len() as u32).to_le_bytes()[..], it].concat();
        let input: Vec<_> = messages.iter().flat_map(framed).collect();
        let output = self.run("reader", &self.index(schema).to_string(), &input);
        let reply = |line: &str| {
            let [length, copy, debug] = line.split('\t').collect::<Vec<_>>()[..] else {
                return Err(line.to_owned());
            };
            let (length, copy) = (length.parse().unwrap(), serde_json::from_str(copy).unwrap());
            Ok(Reading { length, copy, debug: debug.into() })
        };
        let replies: Vec<_> = str::from_utf8(&output).unwrap().lines().map(reply).collect();
        assert_eq!(replies.len(), messages.len());
        replies
    }
}

/// Every complete SBE schema. Other XML files are FIX dictionaries, or parts to be included.
fn schemas_under(path: &Path) -> Vec<PathBuf> {
    if let Ok(entries) = fs::read_dir(path) {
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        return paths.iter().flat_map(|path| schemas_under(path)).collect();
    }
    let is_schema = path.extension().is_some_and(|extension| extension == "xml")
        && String::from_utf8_lossy(&fs::read(path).unwrap()).contains("messageSchema");
    is_schema.then(|| path.to_owned()).into_iter().collect()
}

/// The codecs, and beside them a function that calls every getter and setter.
fn module(index: usize, schema: &Schema) -> String {
    let names = Names::new(schema);
    let mut arms = String::new();
    for block in schema.messages.iter().map(|message| &message.block) {
        let (name, copy) = (names.block(block), copy(block));
        let start = format!("let e = wire::{name}Encoder::new(buffer)?;");
        writeln!(arms, "wire::Message::{name}(d) => (|| {{ {start}\n{copy} Ok(e.finish()) }})(),")
            .unwrap();
    }
    format!(
        "/// {file}
        pub mod schema{index} {{ include!(\"schema{index}.rs\"); }}

        #[allow(missing_docs, unused_variables, clippy::all, clippy::too_many_lines)]
        pub mod read{index} {{
            use crate::schema{index} as wire;

            pub fn read(
                bytes: &[u8],
                buffer: &mut [u8],
                reply: &mut dyn FnMut(Result<(usize, usize, &dyn core::fmt::Debug), &dyn core::fmt::Display>),
            ) {{
                match wire::Message::decode(bytes).and_then(|m| Ok((m, m.encoded_len()?))) {{
                    Ok((m, length)) => reply(Ok((length, copy(m, buffer).unwrap_or(0), &m))),
                    Err(error) => reply(Err(&error)),
                }}
            }}

            fn copy(m: wire::Message, buffer: &mut [u8]) -> Result<usize, wire::EncodeError> {{
                match m {{ {arms} }}
            }}
        }}\n",
        file = schema.files[0].file_name().unwrap().display(),
    )
}

/// Statements that copy decoder `d` into encoder `e`.
fn copy(block: &Block) -> String {
    let (mut code, mut methods) = (String::new(), Names::methods(block).into_iter());
    for (field, name) in block.fields.iter().zip(&mut methods).filter(|(it, _)| it.size() > 0) {
        code += &if field.flattened().about.since > block.about.since {
            format!("let e = match d.{name}() {{ Some(value) => e.{name}(value), None => e }};\n")
        } else {
            format!("let e = e.{name}(d.{name}());\n")
        };
    }
    for (group, name) in block.groups.iter().zip(&mut methods) {
        let (copy, end) = (copy(&group.block), if group.block.has_tail() { "Ok(e)" } else { "e" });
        code += &format!("let e = e.{name}(d.{name}().unwrap(), |e, d| {{ {copy} {end} }})?;\n");
    }
    code.extend(methods.map(|name| format!("let e = e.{name}(d.{name}().unwrap())?;\n")));
    code
}
