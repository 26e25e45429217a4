//! Source text, indented as it is written.

use crate::schema::About;

const WIDTH: usize = 100;
const INDENT: &str = "    ";

/// Appends formatted lines to a [`Code`].
macro_rules! emit {
    ($code:expr, $($format:tt)*) => {
        $code.lines(&format!($($format)*))
    };
}

pub(super) use emit;

#[derive(Default)]
pub struct Code {
    pub text: String,
    depth: usize,
}

impl Code {
    /// Appends lines, indenting them by the brackets that begin and end them.
    pub fn lines(&mut self, lines: &str) {
        for line in lines.split('\n').map(str::trim) {
            if line.starts_with(['}', ')', ']']) {
                self.depth -= 1;
            }
            self.line(usize::from(line.starts_with('.')), line);
            if line.ends_with(['{', '(', '[']) && !line.starts_with("//") {
                self.depth += 1;
            }
        }
    }

    /// Appends text that has its own indentation.
    pub fn verbatim(&mut self, text: &str) {
        text.lines().for_each(|line| self.line(0, line));
    }

    /// Separates what follows from the item before it, if there is one.
    pub fn gap(&mut self) {
        if !self.text.ends_with("{\n") {
            self.text.push('\n');
        }
    }

    /// Appends a doc comment.
    pub fn doc(&mut self, text: &str) {
        let mut line = String::from("///");
        for word in text.split_whitespace() {
            // A line that began with anything but a letter might be taken for a list.
            let is_full = INDENT.len() * self.depth + line.len() + word.len() >= WIDTH;
            if is_full && line.len() > 3 && word.starts_with(char::is_alphabetic) {
                self.line(0, &line);
                line.truncate(3);
            }
            line.extend([" ", word]);
        }
        self.line(0, &line);
    }

    /// Documents something with the schema's words: `` `Name` (label): Description. Notes. ``
    pub fn describe(&mut self, about: &About, label: &str, notes: &str) {
        let mut text = quoted(&about.name);
        if !label.is_empty() {
            text += &format!(" ({label})");
        }
        if !about.description.is_empty() {
            text += &format!(": {}", markdown(&about.description));
        }
        if !text.ends_with(['.', '!', '?']) {
            text.push('.');
        }
        if about.since > 0 {
            text += &format!(" Since version {}.", about.since);
        }
        if let Some(version) = about.deprecated {
            text += &format!(" Deprecated in version {version}.");
        }
        self.doc(&format!("{text} {notes}"));
    }

    fn line(&mut self, extra: usize, line: &str) {
        if !line.is_empty() {
            self.text.extend(std::iter::repeat_n(INDENT, self.depth + extra));
        }
        self.text.extend([line, "\n"]);
    }
}

/// A name or value from the schema, as code in a comment.
pub fn quoted(text: &str) -> String {
    format!("`{}`", text.replace(|c: char| c == '`' || !c.is_ascii_graphic(), "_"))
}

/// Plain text, as Markdown that shows the same and that no lint objects to.
fn markdown(text: &str) -> String {
    let is_invisible = |c: char| {
        c.is_control()
            || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
    };
    let mut escaped = String::new();
    for word in text.split(|c: char| c.is_whitespace() || is_invisible(c)) {
        if word.contains("://") {
            escaped += &quoted(word);
        } else {
            for c in word.chars() {
                escaped.extend("\\`*[]<>|~".contains(c).then_some('\\'));
                escaped.push(c);
            }
        }
        escaped.push(' ');
    }
    escaped.trim_end().to_owned()
}
