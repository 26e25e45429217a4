//! XML as a tree of elements that know where they came from, with includes resolved.

mod text;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::limits;

/// An element. Its namespace is dropped, because each edition of the standard has another, and so
/// are attributes in any namespace, which are vendors' extensions.
pub struct Element {
    pub tag: String,
    pub text: String,
    pub children: Vec<Element>,
    attributes: Vec<(String, String)>,
    file: Option<Rc<Path>>,
    line: usize,
}

impl Element {
    pub fn error(&self, cause: impl Display) -> Error {
        let file = self.file.as_deref().map(Path::to_owned);
        Error { file, line: Some(self.line), cause: cause.to_string() }
    }

    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }

    pub fn require(&self, attribute: &str) -> Result<&str> {
        self.get(attribute).filter(|value| !value.is_empty()).ok_or_else(|| self.lacks(attribute))
    }

    pub fn number<T: FromStr<Err: Display>>(&self, attribute: &str) -> Result<Option<T>> {
        let invalid = |text, why| self.error(format!("{attribute}={text:?} is not valid: {why}"));
        let parse = |text| str::trim(text).parse().map_err(|why| invalid(text, why));
        self.get(attribute).map(parse).transpose()
    }

    pub fn require_number<T: FromStr<Err: Display>>(&self, attribute: &str) -> Result<T> {
        self.number(attribute)?.ok_or_else(|| self.lacks(attribute))
    }

    fn lacks(&self, attribute: &str) -> Error {
        self.error(format!("<{}> needs the attribute {attribute}", self.tag))
    }
}

/// Reads a document and those it includes.
#[derive(Default)]
pub struct Loader {
    /// Every file read so far.
    pub files: Vec<PathBuf>,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
}

impl Loader {
    pub fn load(&mut self, path: &Path) -> Result<Element> {
        let bytes = read(path).map_err(|error| Error::in_file(path, error))?;
        self.parse_file(path, &bytes)
    }

    fn parse_file(&mut self, path: &Path, bytes: &[u8]) -> Result<Element> {
        let text = text::decode(bytes).map_err(|cause| Error::in_file(path, cause))?;
        self.files.push(path.to_owned());
        self.open.push(identity(path));
        let root = self.parse(&text, Some(path));
        self.open.pop();
        root
    }

    pub fn parse(&mut self, text: &str, file: Option<&Path>) -> Result<Element> {
        let text = text.trim_start_matches('\u{feff}');
        let newlines = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let source = Source { file: file.map(Rc::from), newlines };
        let error = |line, cause| Error { file: file.map(Path::to_owned), line: Some(line), cause };

        text::check_limits(text).map_err(|(offset, cause)| error(source.line(offset), cause))?;
        let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(text, options)
            .map_err(|why| error(why.pos().row as usize, format!("not well-formed XML: {why}")))?;
        self.element(document.root_element(), &source)
    }

    fn element(&mut self, node: roxmltree::Node, source: &Source) -> Result<Element> {
        let attributes = node.attributes().filter(|attribute| attribute.namespace().is_none());
        let texts = node.children().filter(|child| child.is_text());
        let mut element = Element {
            tag: node.tag_name().name().to_owned(),
            text: texts.filter_map(|child| child.text()).collect(),
            children: Vec::new(),
            attributes: attributes.map(|a| (a.name().to_owned(), a.value().to_owned())).collect(),
            file: source.file.clone(),
            line: source.line(node.range().start),
        };
        if element.tag == "include" {
            return self.include(&element);
        }
        for child in node.children().filter(|child| child.is_element()) {
            element.children.push(self.element(child, source)?);
        }
        Ok(element)
    }

    fn include(&mut self, include: &Element) -> Result<Element> {
        let href = include.require("href")?;
        let refuse = |why: &dyn Display| include.error(format!("cannot include {href}: {why}"));
        let Some(file) = &include.file else {
            return Err(refuse(&"the schema was given as text, not as a file"));
        };
        if href.contains("://") || include.get("xpointer").is_some() {
            return Err(refuse(&"only whole local files can be included"));
        }
        let path = file.parent().unwrap_or(file).join(href);
        if self.open.contains(&identity(&path)) {
            return Err(refuse(&"the includes form a cycle"));
        }
        if self.open.len() > limits::INCLUDE_DEPTH {
            return Err(refuse(&format!("includes nest more than {} deep", limits::INCLUDE_DEPTH)));
        }
        if self.files.len() == limits::FILES {
            return Err(refuse(&format!("a schema may have at most {} files", limits::FILES)));
        }
        let bytes = read(&path).map_err(|error| refuse(&error))?;
        self.parse_file(&path, &bytes)
    }
}

struct Source {
    file: Option<Rc<Path>>,
    newlines: Vec<usize>,
}

impl Source {
    fn line(&self, offset: usize) -> usize {
        1 + self.newlines.partition_point(|&newline| newline < offset)
    }
}

/// A pipe has no canonical path, and is still a fine place to read a schema from.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limits::FILE_BYTES {
        return Err(io::Error::other(format!("longer than {} bytes", limits::FILE_BYTES)));
    }
    Ok(bytes)
}
