//! Configuration and key files, as editors save them.

/// Why a file is not text. It never quotes the file, which may hold a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum NotText {
    /// It is binary, or UTF-16 that is broken or has no byte-order mark.
    #[error("it is not text: save it as UTF-8")]
    Binary,
    /// A byte outside any comment is in some code page, and only a guess could say which.
    #[error("line {0} is not UTF-8: save the file as UTF-8")]
    CodePage(usize),
}

/// The text of a file in UTF-8, or in UTF-16 with its byte-order mark. A `#` comment may be in any
/// code page.
pub fn saved_text(bytes: &[u8]) -> Result<String, NotText> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| match rest.as_chunks() {
        (pairs, []) => char::decode_utf16(pairs.iter().copied().map(unit))
            .map(|decoded| decoded.or(Err(NotText::Binary)))
            .collect(),
        _ => Err(NotText::Binary),
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if bytes.contains(&0) => Err(NotText::Binary),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            match rest.split(|&byte| byte == b'\n').position(has_stray_byte) {
                Some(index) => Err(NotText::CodePage(index + 1)),
                None => Ok(String::from_utf8_lossy(rest).into_owned()),
            }
        }
    }
}

/// Whether `line` stops being UTF-8 before its comment begins.
fn has_stray_byte(line: &[u8]) -> bool {
    let Err(error) = str::from_utf8(line) else { return false };
    let (mut quote, mut bytes) = (None, line[..error.valid_up_to()].iter());
    while let Some(&byte) = bytes.next() {
        match (quote, byte) {
            (None, b'#') => return false,
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(b'"'), b'\\') => _ = bytes.next(),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_order_mark_chooses_the_encoding() {
        for bytes in [&b"\xef\xbb\xbf\xc3\xa9"[..], b"\xff\xfe\xe9\0", b"\xfe\xff\0\xe9"] {
            assert_eq!(saved_text(bytes).as_deref(), Ok("é"));
        }
        for bytes in [&b"a\0b\0"[..], b"\xff\xfea\0b", b"\xff\xfe\0\xd8"] {
            assert_eq!(saved_text(bytes), Err(NotText::Binary));
        }
    }

    #[test]
    fn a_code_page_passes_only_in_a_comment() {
        assert!(saved_text(b"a = \"it's\" # caf\xe9").is_ok());
        for bytes in [&b"\na = 'caf\xe9'"[..], b"#\na = \"#\xe9\"", b"\na = \"\\\"#\xe9\""] {
            assert_eq!(saved_text(bytes), Err(NotText::CodePage(2)));
        }
    }
}
