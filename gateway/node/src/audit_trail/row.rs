//! One row of the audit trail, and its columns.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

/// A column's number, counted from 1 as CME counts.
pub type Column = u8;

/// Each line has a column's number and heading, its name if the code needs one, and in brackets the
/// FIX tags whose values it holds as they are.
macro_rules! columns {
    ($($number:literal $heading:literal $(as $name:ident)? $([$tags:pat])?,)*) => {
        /// The header: CME's 54 columns in CME's order, and then Postern's own.
        pub const COLUMNS: [&str; 62] = [$($heading),*];

        pub mod column {
            $($(pub const $name: super::Column = $number;)?)*
        }

        /// The column that holds a tag's value as it is.
        pub fn column_of(tag: u32) -> Option<Column> {
            match tag {
                $($($tags => Some($number),)?)*
                _ => None,
            }
        }
    };
}

columns! {
    1 "Sending Timestamps" as TIME,
    2 "Message Direction" as DIRECTION,
    3 "Operator ID" as OPERATOR [5392],
    4 "Session ID" as SESSION_ID,
    5 "Manual Order Indicator" as MANUAL [1028],
    6 "Message Type" as MESSAGE_TYPE,
    7 "Instrument" as INSTRUMENT [48 | 1151],
    8 "Order Flow ID" as ORDER_FLOW_ID,
    9 "CME Globex Order ID" as ORDER_ID [37],
    10 "Client Order ID" as CL_ORD_ID [11],
    11 "Order Request ID" as REQUEST_ID [2422],
    12 "Buy/Sell Indicator" as SIDE [54],
    13 "Quantity" as QUANTITY [38],
    14 "Limit Price" as LIMIT_PRICE [44],
    15 "Stop Price" as STOP_PRICE [99],
    16 "Order Type" as ORDER_TYPE [40],
    17 "Order Qualifier" as QUALIFIER [59],
    18 "IFM Flag" as IFM [9768],
    19 "Display Quantity" as DISPLAY_QUANTITY [1138],
    20 "Minimum Quantity" as MINIMUM_QUANTITY [110],
    21 "Country of Origin" as COUNTRY [9537],
    22 "Fill Price" [31],
    23 "Fill Quantity" [32],
    24 "Cumulative Quantity" [14],
    25 "Remaining Quantity" [151],
    26 "Aggressor Flag" [1057],
    27 "Source of Cancellation" as CANCEL_SOURCE [378],
    28 "Reject Reason" as REJECT_REASON,
    29 "CME Globex Message ID" [1506],
    30 "Cross ID" [548],
    31 "Quote Request ID",
    32 "Message Quote ID",
    33 "Quote Set ID",
    34 "Quote Entry ID",
    35 "Bid Price",
    36 "Bid Size",
    37 "Offer Price",
    38 "Offer Size",
    39 "Processed Entries",
    40 "Party Details List Request ID" as PARTY_DETAILS_ID [1505],
    41 "ListUpdateAction" as LIST_UPDATE_ACTION [1324],
    42 "Self-Matching Prevention ID" [2362],
    43 "Self-Match Prevention Instr" [8000],
    44 "Customer Type Indicator" [582],
    45 "AvgPxGroupID" [1731],
    46 "Average Px Ind" [819],
    47 "CmtaGiveUpCD" [9708],
    48 "Origin" [1816],
    49 "Clearing Trade Price Type" [1598],
    50 "Customer Handling Instr" [1031],
    51 "Executing Firm ID" as EXECUTING_FIRM,
    52 "Account Number" as ACCOUNT,
    53 "Take Up Firm" as TAKE_UP_FIRM,
    54 "Take up Account" as TAKE_UP_ACCOUNT,
    55 "Session Name" as SESSION_NAME,
    56 "UUID" as UUID,
    57 "SeqNum" as SEQ_NUM [9726],
    58 "Template ID" as TEMPLATE_ID,
    59 "Exec ID" [17],
    60 "Status Request ID" as STATUS_REQUEST_ID [790 | 584],
    61 "Text" as TEXT [58],
    62 "Remark" as REMARK,
}

/// One row. It displays as a line of CSV.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Row(BTreeMap<Column, String>);

impl Row {
    /// Every cell, in the order of [`COLUMNS`].
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (1..=COLUMNS.len() as Column).map(|column| self.get(column).unwrap_or_default())
    }

    pub(super) fn from_cells<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let filled = cells.into_iter().zip(1..).filter(|(cell, _)| !cell.is_empty());
        Self(filled.map(|(cell, column)| (column, cell.to_owned())).collect())
    }

    pub(super) fn get(&self, column: Column) -> Option<&str> {
        self.0.get(&column).map(String::as_str)
    }

    /// Sets a cell to a number, a code of ours, or text that has been through [`as_text`].
    pub(super) fn set(&mut self, column: Column, value: impl ToString) {
        self.0.insert(column, value.to_string());
    }

    pub(super) fn clear(&mut self, column: Column) {
        self.0.remove(&column);
    }

    /// Fills those of `columns` that are empty from `other`.
    pub(super) fn fill_from(&mut self, other: &Self, columns: &[Column]) {
        for &column in columns {
            if let Some(cell) = other.0.get(&column) {
                self.0.entry(column).or_insert_with(|| cell.clone());
            }
        }
    }

    /// A row with only these columns.
    pub(super) fn only(&self, columns: &[Column]) -> Self {
        let mut row = Self::default();
        row.fill_from(self, columns);
        row
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, cell) in self.cells().enumerate() {
            if index != 0 {
                f.write_char(',')?;
            }
            if cell.contains([',', '"']) {
                write!(f, "\"{}\"", cell.replace('"', "\"\""))?;
            } else {
                f.write_str(cell)?;
            }
        }
        Ok(())
    }
}

/// Bytes from outside as one line of printable ASCII that no spreadsheet takes for a formula.
pub fn as_text(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    if matches!(bytes.trim_ascii_start().first(), Some(b'=' | b'+' | b'-' | b'@')) {
        text.push('\'');
    }
    for &byte in bytes {
        match byte {
            b' '..=b'~' => text.push(byte.into()),
            _ => text.push_str(&format!("\\x{byte:02x}")),
        }
    }
    text
}

/// Nanoseconds since 1970 as CME's `YYYYMMDD-HH:MM:SS.sss`, with all nine decimals.
pub fn as_timestamp(nanoseconds: u64) -> String {
    let time = jiff::Timestamp::from_nanosecond(nanoseconds.into()).expect("any u64 is in range");
    time.strftime("%Y%m%d-%H:%M:%S%.9f").to_string()
}
