//! Numbers as spreadsheets write them, in any country.

/// A decimal mark. The other of the two may separate thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mark(char);

/// What a column holds, which says whether a lone mark before three digits can be understood.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Size {
    /// It may well have three decimals, so the mark is never taken to separate thousands.
    Price,
    /// It is what the file's other numbers make it.
    Amount,
    /// The mark is never taken for a decimal one.
    Count,
}

const MARKS: [char; 2] = ['.', ','];
/// These only ever separate thousands.
const SPACES: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

impl Mark {
    /// The mark that `cell` must have been written with, if it leaves no doubt.
    pub fn shown_by(cell: &str) -> Option<Self> {
        let mut possible = MARKS.map(Self).into_iter().filter(|mark| mark.read(cell).is_some());
        possible.next().filter(|_| possible.next().is_none())
    }

    /// `cell` in digits and a decimal point, if it can be read with this mark.
    fn read(self, cell: &str) -> Option<String> {
        let sign = if cell.starts_with(['-', '−']) { "-" } else { "" };
        let digits = cell.strip_prefix(['-', '−', '+']).unwrap_or(cell);
        let (digits, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
        let (whole, fraction) = digits.split_once(self.0).unwrap_or((digits, ""));
        let groups: Vec<_> = whole.split(|c| MARKS.contains(&c) || SPACES.contains(&c)).collect();
        let (first, rest) = groups.split_first()?;
        let leads = (1..=3).contains(&first.len()) && !first.starts_with('0') && exponent == "0";
        let grouped = rest.is_empty() || leads && rest.iter().all(|group| group.len() == 3);
        let all = groups.concat() + fraction;
        let numeric = !all.is_empty() && all.bytes().all(|byte| byte.is_ascii_digit());
        let exponent = exponent.parse().ok().filter(|_| grouped && numeric)?;
        Some(format!("{sign}{}", pointed(&all, fraction.len(), exponent)))
    }
}

/// `digits`, of which so many are `decimals`, times a power of ten.
fn pointed(digits: &str, decimals: usize, exponent: i8) -> String {
    let zeros = "0".repeat(exponent.unsigned_abs().into());
    let padded = format!("{zeros}{digits}{zeros}");
    let point = (zeros.len() + digits.len() - decimals).saturating_add_signed(exponent.into());
    let (whole, fraction) = padded.split_at(point);
    let number =
        format!("{:0>1}.{}", whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    number.trim_end_matches('.').into()
}

/// `cell` in digits and a decimal point. `mark` is the file's, if that is known.
pub fn plain(cell: &str, mark: Option<Mark>, size: Size) -> Result<String, String> {
    match MARKS.map(|mark| Mark(mark).read(cell)) {
        [None, None] => Err(format!("{cell:?} is not a number in plain digits, such as 1250.50")),
        [Some(one), Some(other)] if one != other => {
            let fits = |mark: &Mark| match size {
                Size::Price => cell.contains(mark.0),
                Size::Amount => true,
                Size::Count => !cell.contains(mark.0),
            };
            mark.filter(fits).and_then(|mark| mark.read(cell)).ok_or_else(|| {
                format!("{cell:?} could be {one} or {other}: write it with no separator of thousands, or with a fourth decimal")
            })
        }
        [Some(only), _] | [_, Some(only)] => Ok(only),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_that_leaves_no_doubt_needs_no_help() {
        for (cell, number, mark) in [
            ("25000", "25000", None),
            ("25 000", "25000", None),
            ("0,125", "0.125", Some(',')),
            ("−1.234,50", "-1234.5", Some(',')),
            ("1.000.000", "1000000", Some(',')),
            ("1’234.5", "1234.5", Some('.')),
            ("1234.567", "1234.567", Some('.')),
            ("5E-05", "0.00005", None),
            ("1,125e+04", "11250", Some(',')),
            (".5", "0.5", Some('.')),
            ("100.0", "100", Some('.')),
        ] {
            assert_eq!(plain(cell, None, Size::Price).as_deref(), Ok(number));
            assert_eq!(Mark::shown_by(cell), mark.map(Mark), "{cell}");
        }
        for cell in ["1E", "1E999", "1,2,3", "1.2.3", "12 34", "-", ".", "$5", "5%", "(5)", "n/a"] {
            assert!(plain(cell, Some(Mark('.')), Size::Amount).is_err(), "{cell}");
        }
    }

    #[test]
    fn a_lone_mark_before_three_digits_is_never_guessed() {
        let read = |mark: Option<char>| {
            let sizes = [Size::Price, Size::Amount, Size::Count];
            sizes.map(|size| plain("2,500", mark.map(Mark), size).unwrap_or_default())
        };
        assert_eq!(read(None), ["", "", ""]);
        assert_eq!(read(Some('.')), ["", "2500", "2500"]);
        assert_eq!(read(Some(',')), ["2.5", "2.5", ""]);
    }
}
