//! A FIX venue's messages, from text with `|` between the fields.
//!
//! In a body, `#` stands for the number that the session expects next, `@` for the last that it has
//! used, and `$` for the ClOrdID of order 1.

use postern_venues::Protocol;

use crate::harness::{Harness, cl_ord_id};

const TIME: &str = "20260101-00:00:00.000";

/// A Logon, and the answer to the TestRequest that follows it.
pub const WELCOME: [&str; 2] = ["35=A|98=0|108=30", "35=0|112=@"];

/// Every kind of message that either venue sends.
pub const SAMPLES: [&str; 24] = [
    "35=A|98=0|108=30|95=3|96=a|b|925=c",
    "35=A|34=1|98=0|108=30|141=Y",
    "35=0|112=@",
    "35=0|34=40",
    "35=1|112=ping",
    "35=2|7=1|16=0",
    "35=3|45=@|373=5|58=no",
    "35=4|43=Y|123=Y|36=12",
    "35=4|43=Y|123=Y|36=41|35033=Y",
    "35=4|36=20",
    "35=5|58=MsgSeqNum too low",
    "35=8|37=7|11=$|17=1|150=0|39=0|55=PETR4|48=PETR4|54=1|38=9|44=8.8|59=1|151=9|14=0",
    "35=8|37=7|11=$|17=2|150=F|39=1|55=PETR4|48=PETR4|54=1|38=9|32=1|31=8.8|151=8|14=1",
    "35=8|34=1|43=Y|37=7|11=$|17=2|20=0|150=2|39=2|32=9|31=8.8|151=0|14=9",
    "35=8|97=Y|37=7|11=$|17=3|19=2|150=H|39=0|32=1|31=8.8",
    "35=8|37=7|11=$|17=4|19=2|20=2|150=1|39=1|32=1|31=8.7",
    "35=8|37=7|11=$1|41=$|17=5|150=5|39=0|38=5|44=8.9|151=5",
    "35=8|37=7|11=$|17=6|150=4|39=4|378=100",
    "35=8|37=NONE|11=$|17=7|150=8|39=8|103=2|58=closed",
    "35=8|37=7|11=$|17=0|20=3|150=0|39=0|584=@|911=1|912=Y",
    "35=9|37=7|11=$1|41=$|39=0|434=1|102=1",
    "35=j|45=@|372=D|379=$|380=8",
    "35=BZ|11=1|1375=0|58=no",
    "35=UC|48=PETR4|9002=0|48=VALE3|9002=1",
];

/// `text`, which begins with its MsgType, with the rest of a header. It may have its own number.
pub fn body(text: &str) -> Vec<u8> {
    let (kind, rest) = text.split_once('|').unwrap_or((text, ""));
    let number = if rest.starts_with("34=") { "" } else { "34=#|" };
    let first_sent = if rest.contains("43=Y") { format!("122={TIME}|") } else { String::new() };
    let whole = format!("{kind}|49=THEM|56=US|52={TIME}|{first_sent}{number}{rest}");
    (whole.trim_end_matches('|').replace('|', "\x01") + "\x01").into()
}

impl Harness {
    /// Has the session hear the message that [`body`] makes of `text`.
    pub fn tell(&mut self, text: &str) {
        self.hear_body(&body(text));
    }

    /// Makes a whole message of `body`, and has the session hear it.
    pub fn hear_body(&mut self, body: &[u8]) {
        let (numbers, mut filled) = (self.session.save(), Vec::new());
        for &byte in body {
            match byte {
                b'#' => filled.extend(numbers.next_in.max(1).to_string().bytes()),
                b'@' => filled.extend(numbers.next_out.saturating_sub(1).to_string().bytes()),
                b'$' => filled.extend(cl_ord_id(1).0.to_string().bytes()),
                _ => filled.push(byte),
            }
        }
        let version = if self.protocol == Protocol::B3Fix { "4.4" } else { "4.2" };
        let mut frame =
            [format!("8=FIX.{version}\x019={}\x01", filled.len()).into(), filled].concat();
        let sum = frame.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
        frame.extend(format!("10={sum:03}\x01").bytes());
        self.hear(&frame);
    }
}
