//! The templates of configuration files.

/// Fills each `{name}` of a template, and removes any line that this leaves empty.
pub(crate) fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let lines = template.split_inclusive('\n').filter_map(|line| {
        let value = values.iter().find(|(name, _)| line.contains(&format!("{{{name}}}")));
        let Some((name, value)) = value else { return Some(line.to_owned()) };
        Some(line.replace(&format!("{{{name}}}"), value.trim_end())).filter(|line| line != "\n")
    });
    lines.collect()
}
