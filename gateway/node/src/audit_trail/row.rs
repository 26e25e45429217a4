//! One row of the audit trail, and its columns.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

/// The header: CME's 54 columns in CME's order, and then Postern's own.
pub const COLUMNS: [&str; 62] = [
    "Sending Timestamps",
    "Message Direction",
    "Operator ID",
    "Session ID",
    "Manual Order Indicator",
    "Message Type",
    "Instrument",
    "Order Flow ID",
    "CME Globex Order ID",
    "Client Order ID",
    "Order Request ID",
    "Buy/Sell Indicator",
    "Quantity",
    "Limit Price",
    "Stop Price",
    "Order Type",
    "Order Qualifier",
    "IFM Flag",
    "Display Quantity",
    "Minimum Quantity",
    "Country of Origin",
    "Fill Price",
    "Fill Quantity",
    "Cumulative Quantity",
    "Remaining Quantity",
    "Aggressor Flag",
    "Source of Cancellation",
    "Reject Reason",
    "CME Globex Message ID",
    "Cross ID",
    "Quote Request ID",
    "Message Quote ID",
    "Quote Set ID",
    "Quote Entry ID",
    "Bid Price",
    "Bid Size",
    "Offer Price",
    "Offer Size",
    "Processed Entries",
    "Party Details List Request ID",
    "ListUpdateAction",
    "Self-Matching Prevention ID",
    "Self-Match Prevention Instr",
    "Customer Type Indicator",
    "AvgPxGroupID",
    "Average Px Ind",
    "CmtaGiveUpCD",
    "Origin",
    "Clearing Trade Price Type",
    "Customer Handling Instr",
    "Executing Firm ID",
    "Account Number",
    "Take Up Firm",
    "Take up Account",
    "Session Name",
    "UUID",
    "SeqNum",
    "Template ID",
    "Exec ID",
    "Status Request ID",
    "Text",
    "Remark",
];

/// A column's number, counted from 1 as CME counts.
pub type Column = u8;

/// The columns that the code names. `message::column_of` fills the rest from their tags.
pub mod column {
    use super::Column;

    pub const TIME: Column = 1;
    pub const DIRECTION: Column = 2;
    pub const OPERATOR: Column = 3;
    pub const SESSION_ID: Column = 4;
    pub const MANUAL: Column = 5;
    pub const MESSAGE_TYPE: Column = 6;
    pub const INSTRUMENT: Column = 7;
    pub const ORDER_FLOW_ID: Column = 8;
    pub const ORDER_ID: Column = 9;
    pub const CL_ORD_ID: Column = 10;
    pub const REQUEST_ID: Column = 11;
    pub const SIDE: Column = 12;
    pub const QUANTITY: Column = 13;
    pub const LIMIT_PRICE: Column = 14;
    pub const STOP_PRICE: Column = 15;
    pub const ORDER_TYPE: Column = 16;
    pub const QUALIFIER: Column = 17;
    pub const IFM: Column = 18;
    pub const DISPLAY_QUANTITY: Column = 19;
    pub const MINIMUM_QUANTITY: Column = 20;
    pub const COUNTRY: Column = 21;
    pub const CANCEL_SOURCE: Column = 27;
    pub const REJECT_REASON: Column = 28;
    pub const PARTY_DETAILS_ID: Column = 40;
    pub const LIST_UPDATE_ACTION: Column = 41;
    pub const EXECUTING_FIRM: Column = 51;
    pub const ACCOUNT: Column = 52;
    pub const TAKE_UP_FIRM: Column = 53;
    pub const TAKE_UP_ACCOUNT: Column = 54;
    pub const SESSION_NAME: Column = 55;
    pub const UUID: Column = 56;
    pub const SEQ_NUM: Column = 57;
    pub const TEMPLATE_ID: Column = 58;
    pub const EXEC_ID: Column = 59;
    pub const STATUS_REQUEST_ID: Column = 60;
    pub const TEXT: Column = 61;
    pub const REMARK: Column = 62;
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
