//! Whether a message is the one that a script expects, apart from QuickFIX's habits.

use jiff::civil::DateTime;

use crate::owner::seal;

/// Times, of which only the shape counts.
const TIMES: [&str; 4] = ["42", "52", "60", "122"];

/// A message's fields in sorted order, less BodyLength, CheckSum and Text.
fn essence(message: &str) -> Vec<(&str, &str)> {
    let fields =
        message.split_terminator('\x01').map(|field| field.split_once('=').unwrap_or((field, "")));
    let mut fields: Vec<_> = fields.filter(|(tag, _)| !["9", "10", "58"].contains(tag)).collect();
    fields.sort_unstable();
    fields
}

/// `test_id` stands for the script's own TestReqID in a TestRequest.
pub fn compare(expected: &str, sent: &[u8], test_id: &mut String) -> Result<(), String> {
    let text = String::from_utf8_lossy(sent);
    let shown = |message: &str| message.replace('\x01', "|");
    let parts: Vec<&str> = text.split_inclusive('\x01').collect();
    let bare = [&parts[..1], &parts[2..parts.len() - 1]].concat().concat();
    if seal(bare.as_bytes()) != sent || !parts[2].starts_with("35=") {
        return Err(format!("{} is wrongly framed", shown(&text)));
    }
    let (wanted, found) = (essence(expected), essence(&text));
    let agrees = |(&(tag, wanted), &(found_tag, found)): (&(&str, &str), &(&str, &str))| {
        if tag != found_tag {
            false
        } else if TIMES.contains(&tag) {
            DateTime::strptime("%Y%m%d-%H:%M:%S%.f", found).is_ok()
        } else if tag == "112" && parts[2] == "35=1\x01" {
            found.clone_into(test_id);
            true
        } else {
            wanted == found
        }
    };
    if wanted.len() == found.len() && wanted.iter().zip(&found).all(agrees) {
        return Ok(());
    }
    Err(format!("expected {} but found {}", shown(expected), shown(&text)))
}
