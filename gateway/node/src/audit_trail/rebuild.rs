//! Which request a message is or answers, and the row of a request that only its answer shows.

use super::message::{Message, tag};
use super::row::column::*;
use super::row::{Column, Row, as_timestamp};

/// The PartyDetailsListReqID of a definition on demand, and of the request that follows it.
pub const ON_DEMAND: &str = "0";

/// What every answer repeats of its request.
const SENDER: [Column; 7] =
    [OPERATOR, SESSION_ID, MANUAL, COUNTRY, PARTY_DETAILS_ID, SESSION_NAME, UUID];
const ORDER: [Column; 5] = [INSTRUMENT, ORDER_FLOW_ID, ORDER_ID, CL_ORD_ID, SIDE];
const TERMS: [Column; 7] =
    [QUANTITY, LIMIT_PRICE, STOP_PRICE, ORDER_TYPE, QUALIFIER, DISPLAY_QUANTITY, MINIMUM_QUANTITY];

/// The kinds of request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    New,
    Replace,
    Cancel,
    Definition,
    MassCancel,
    MassStatus,
    Status,
}

/// Each kind with its template and its FIX message type.
const KINDS: [(Kind, u16, &str); 7] = [
    (Kind::New, 514, "D"),
    (Kind::Replace, 515, "G"),
    (Kind::Cancel, 516, "F"),
    (Kind::Definition, 518, "CX"),
    (Kind::MassCancel, 529, "CA"),
    (Kind::MassStatus, 530, "AF"),
    (Kind::Status, 533, "H"),
];

impl Kind {
    /// The kind of a message of ours.
    pub fn of(request: &Message) -> Option<Self> {
        KINDS.iter().find(|known| known.1 == request.template).map(|known| known.0)
    }

    /// The kind of request that a message of CME's can be the final answer to.
    pub fn answered_by(answer: &Message) -> Option<Self> {
        Some(match answer.template {
            519 => Self::Definition,
            521 => {
                let named = answer.cell(tag::REF_MSG_TYPE)?;
                KINDS.iter().find(|known| known.2 == named)?.0
            }
            522 | 523 => Self::New,
            531 | 536 => Self::Replace,
            532 if answer.integer(tag::MASS_STATUS_REQ_ID).is_some() => Self::MassStatus,
            532 => Self::Status,
            534 | 535 => Self::Cancel,
            562 => Self::MassCancel,
            _ => return None,
        })
    }

    fn names(self) -> (u16, &'static str) {
        let known = KINDS.iter().find(|known| known.0 == self).expect("every kind is listed");
        (known.1, known.2)
    }

    /// The column that holds a request's id.
    pub fn id_column(self) -> Column {
        match self {
            Self::Definition => PARTY_DETAILS_ID,
            Self::MassStatus | Self::Status => STATUS_REQUEST_ID,
            _ => REQUEST_ID,
        }
    }

    /// Whether its ids are sequence numbers, which each UUID uses again.
    pub fn is_named_by_seq_num(self) -> bool {
        matches!(self, Self::MassCancel | Self::MassStatus | Self::Status)
    }

    /// What names the request that `row` is or answers, such as `AF-12`.
    pub fn key(self, row: &Row) -> Option<String> {
        let id = row.get(self.id_column()).filter(|&id| id != "0")?;
        Some(format!("{}-{id}", self.names().1))
    }
}

/// The row of the request that `answer` answers. `cells` is the answer's own row.
pub fn request(kind: Kind, answer: &Message, cells: &Row) -> Row {
    let mut row = rebuilt(kind, cells);
    match kind {
        Kind::New | Kind::Replace => row.fill_from(cells, &[&ORDER[..], &TERMS].concat()),
        Kind::Cancel | Kind::Status => row.fill_from(cells, &ORDER),
        Kind::MassCancel => row.fill_from(cells, &[INSTRUMENT, SIDE, ORDER_TYPE, QUALIFIER]),
        Kind::Definition => row.fill_from(cells, &definition_columns()),
        Kind::MassStatus => {}
    }
    match kind {
        Kind::New => row.clear(ORDER_ID),
        // Every replace of ours sets OFMOverride, which no answer repeats.
        Kind::Replace => row.set(IFM, 1),
        _ => {}
    }
    // The price in a market order's acknowledgement is CME's protection price.
    if row.get(ORDER_TYPE) == Some("1") {
        row.clear(LIMIT_PRICE);
    }
    if let Some(scope) = answer.cell(tag::MASS_ACTION_SCOPE) {
        row.set(MESSAGE_TYPE, format_args!("CA--{scope}"));
    }
    if let Some(time) = answer.integer(tag::TRANSACT_TIME) {
        row.set(TIME, as_timestamp(time));
    }
    if let Some(number) = answer.integer(tag::REF_SEQ_NUM) {
        row.set(SEQ_NUM, number);
    }
    row
}

/// The row of the definition that went before a rebuilt `request`, from its acknowledgement.
pub fn definition_on_demand(request: &Row, acknowledgement: Option<Row>) -> Row {
    let known = [TIME, SESSION_ID, ORDER_FLOW_ID, PARTY_DETAILS_ID, SESSION_NAME, UUID];
    let mut row = rebuilt(Kind::Definition, &request.only(&known));
    row.fill_from(request, &known);
    if let Some(acknowledgement) = acknowledgement {
        row.fill_from(&acknowledgement, &definition_columns());
    }
    row
}

fn definition_columns() -> Vec<Column> {
    (PARTY_DETAILS_ID..=TAKE_UP_ACCOUNT).chain([OPERATOR]).collect()
}

fn rebuilt(kind: Kind, cells: &Row) -> Row {
    let (template, message_type) = kind.names();
    let mut row = cells.only(&SENDER);
    row.fill_from(cells, &[TIME, kind.id_column()]);
    row.set(DIRECTION, "TO CME");
    row.set(MESSAGE_TYPE, message_type);
    row.set(TEMPLATE_ID, template);
    row.set(REMARK, "rebuilt");
    row
}
