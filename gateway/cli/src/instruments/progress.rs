//! A progress bar on standard error.

use std::io::{self, Write};

const WIDTH: usize = 40;
/// Returns to the start of the terminal's line, and clears it.
const CLEAR: &str = "\r\x1b[K";

/// The bar is cleared when this is dropped.
pub struct Progress {
    label: &'static str,
    is_visible: bool,
    percent_drawn: Option<usize>,
}

impl Progress {
    pub fn new(label: &'static str, is_visible: bool) -> Self {
        Self { label, is_visible, percent_drawn: None }
    }

    pub fn show(&mut self, done: u64, total: u64) {
        let percent = (done.min(total) * 100 / total.max(1)) as usize;
        if self.is_visible && self.percent_drawn.replace(percent) != Some(percent) {
            let bar = "#".repeat(percent * WIDTH / 100);
            draw(&format!("{CLEAR}{:<8} [{bar:<WIDTH$}] {percent:>3}%", self.label));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.percent_drawn.is_some() {
            draw(CLEAR);
        }
    }
}

/// A terminal that has gone is no reason to stop.
fn draw(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
