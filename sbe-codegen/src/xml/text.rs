//! From a file's bytes to text that is safe to hand to the XML parser.

use crate::limits;

/// Decodes UTF-8, UTF-16 or Latin-1. The bytes decide, because editors that convert a file leave
/// its declaration as it was.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let unit = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => return Ok(crate::utf8_or_latin1(bytes)),
    };
    let (pairs, []) = bytes.as_chunks() else { return Err("the UTF-16 ends in mid-character") };
    let units = pairs.iter().copied().map(unit);
    char::decode_utf16(units).collect::<Result<_, _>>().map_err(|_| "the UTF-16 is not valid")
}

/// Refuses text whose nesting or entities pass the limits, with the offset at fault.
///
/// The parser recurses and expands as it goes, so this cannot wait for its result.
pub fn check_limits(text: &str) -> Result<(), (usize, String)> {
    let references = text.matches('&').count();
    let (mut depth, mut next) = (0_usize, 0);
    while let Some(found) = text[next..].find('<') {
        let start = next + found;
        let markup = markup(&text[start..]);
        next = start + markup.len();
        if let Some(entity) = markup.strip_prefix("<!ENTITY") {
            check_entity(entity, references, text.len()).map_err(|cause| (start, cause))?;
        } else if markup.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !(markup.starts_with("<!") || markup.starts_with("<?") || markup.ends_with("/>"))
        {
            depth += 1;
        }
        if depth > limits::ELEMENT_DEPTH {
            return Err((start, format!("elements nest more than {} deep", limits::ELEMENT_DEPTH)));
        }
    }
    Ok(())
}

fn check_entity(entity: &str, references: usize, file_bytes: usize) -> Result<(), String> {
    if entity.contains('<') || entity.split('&').skip(1).any(|name| !name.starts_with('#')) {
        return Err("an entity may hold only text, not elements or other entities".into());
    }
    if entity.len().saturating_mul(references).saturating_add(file_bytes) > limits::FILE_BYTES {
        return Err(format!("entities could expand to more than {} bytes", limits::FILE_BYTES));
    }
    Ok(())
}

/// The tag, comment or declaration that `text` starts with. A DOCTYPE ends at its `[`.
fn markup(text: &str) -> &str {
    for (open, close) in [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")] {
        if let Some(inside) = text.strip_prefix(open) {
            return inside.find(close).map_or(text, |end| &text[..open.len() + end + close.len()]);
        }
    }
    let mut quote = None;
    for (index, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>' | b'[') => return &text[..=index],
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    text
}
