//! One session's messages as rows, each completed from the session's earlier messages.

use std::collections::BTreeMap;

use postern_api::session::{ClOrdId, SessionId, SessionRecord};
use serde::{Deserialize, Serialize};

use super::inbound::Inbound;
use super::message::{Message, tag};
use super::rebuild::{self, Kind, ON_DEMAND};
use super::row::column::*;
use super::row::{Column, Row, as_text};
use super::table::Table;

/// The columns that a message takes from its request, or else from its order, if it lacks them.
const INHERITED: [Column; 10] = [
    OPERATOR,
    MANUAL,
    INSTRUMENT,
    ORDER_FLOW_ID,
    ORDER_ID,
    CL_ORD_ID,
    REQUEST_ID,
    SIDE,
    COUNTRY,
    PARTY_DETAILS_ID,
];
/// The columns that are the same in all of an order's messages, apart from its legs'.
const ORDER: [Column; 4] = [INSTRUMENT, ORDER_FLOW_ID, CL_ORD_ID, SIDE];
/// After so many days, a request with no answer or a day order with no end is forgotten.
const DAYS_KEPT: u32 = 7;

/// When a message was journalled.
#[derive(Clone, Copy)]
pub struct When {
    pub time: u64,
    pub day: u32,
}

/// What the trail knows of one iLink 3 session.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Session {
    /// Its number in the journal that is being read, once that journal has named it.
    pub id: Option<SessionId>,
    pub name: String,
    /// The firm id and the session id, with a slash between them.
    pub login: String,
    pub inbound: Inbound,
    /// The rows of each definition that is registered this week, by its id.
    pub definitions: BTreeMap<String, [Row; 2]>,
    uuid: Option<u64>,
    /// By OrderID.
    orders: Table,
    /// By [`Kind::key`].
    requests: Table,
    /// The acknowledgement of a definition on demand whose request has had no answer yet.
    on_demand: Option<Row>,
}

impl Session {
    pub fn follow_sequence_state(&mut self, record: &SessionRecord, day: u32) {
        self.uuid = Some(record.stream).filter(|&uuid| uuid != 0);
        if let Some(uuid) = self.uuid {
            self.inbound.reach(uuid, record.next_in.saturating_sub(1), day);
            self.inbound.end(record.previous.stream, record.previous.last, day);
        }
    }

    /// Some records are skipped.
    pub fn interrupt(&mut self) {
        self.uuid = None;
        self.on_demand = None;
        self.inbound.interrupt();
    }

    /// Forgets what cannot matter from `day` on.
    pub fn expire(&mut self, day: u32) {
        let is_lasting = |order: &Row| matches!(order.get(QUALIFIER), Some("1" | "6"));
        self.inbound.expire(day, self.uuid);
        self.requests.retain(|request| request.day + DAYS_KEPT > day);
        self.orders.retain(|order| order.day + DAYS_KEPT > day || is_lasting(&order.row));
    }

    /// Adds the rows of frames that were sent together.
    pub fn sent(&mut self, frames: &[u8], when: When, rows: &mut Vec<Row>) {
        let start = rows.len();
        for message in Message::all(frames) {
            let mut row = self.row(&message, "TO CME", self.uuid, when);
            self.fill_from_order(&mut row, &ORDER);
            if let Some(definition) = rows[start..].last_mut().filter(|it| is_on_demand(it)) {
                definition.fill_from(&row, &[ORDER_FLOW_ID]);
            }
            if let Some(key) = Kind::of(&message).and_then(|kind| kind.key(&row)) {
                self.requests.open(key, row.clone(), when.day);
            }
            rows.push(row);
        }
    }

    /// Adds the rows of a frame from CME, unless the trail has them already.
    pub fn received(&mut self, frame: &[u8], when: When, rows: &mut Vec<Row>) {
        let Some(message) = Message::all(frame).next() else { return };
        let (uuid, number) = message.number;
        let live = message.integer(tag::POSS_RETRANS_FLAG) != Some(1);
        let made = message.integer(tag::TRANSACT_TIME).unwrap_or(0);
        if !self.inbound.accept(uuid, number, live, made, when.day) {
            return;
        }
        if live && uuid != 0 {
            self.uuid.get_or_insert(uuid);
        }
        let mut row = self.row(&message, "FROM CME", Some(uuid), when);
        row.set(SEQ_NUM, number);
        if !live {
            row.set(REMARK, "retransmitted");
        }
        let request = self.request_of(&message, &mut row, when.day, rows);
        if let Some(request) = &request {
            row.fill_from(request, &INHERITED);
        }
        self.fill_from_order(&mut row, &INHERITED);
        match message.template {
            519 => self.note_definition(&message, request, &row),
            521 if row.get(ORDER_FLOW_ID).is_none() => {
                // CME wants the column filled, though no order is concerned.
                row.set(ORDER_FLOW_ID, format_args!("j-{uuid}-{number}"));
            }
            _ => self.note_order(&message, &row, when.day),
        }
        self.add_rows(&message, row, rows);
        // A message that is being fetched may be older than anything that has finished since.
        if self.inbound.missing(when.day).next().is_none() {
            self.orders.trim();
            self.requests.trim();
        }
    }

    fn row(&self, message: &Message, direction: &str, uuid: Option<u64>, when: When) -> Row {
        let mut row = message.row(when.time);
        let session_id = self.login.split('/').nth(1).unwrap_or_default();
        row.set(DIRECTION, direction);
        row.set(SESSION_ID, as_text(session_id.as_bytes()));
        row.set(SESSION_NAME, as_text(self.name.as_bytes()));
        if let Some(uuid) = uuid {
            row.set(UUID, uuid);
        }
        row
    }

    /// Fills `columns` from the row's order, and then sets its Order Flow ID.
    fn fill_from_order(&self, row: &mut Row, columns: &[Column]) {
        if let Some(order) = row.get(ORDER_ID).and_then(|id| self.orders.get(id)) {
            row.fill_from(&order.row, columns);
        }
        set_order_flow_id(row);
    }

    /// The row of the request that a message answers. If the journal lacks that request, its row
    /// is rebuilt and added to `rows`.
    fn request_of(
        &mut self,
        answer: &Message,
        row: &mut Row,
        day: u32,
        rows: &mut Vec<Row>,
    ) -> Option<Row> {
        let kind = Kind::answered_by(answer)?;
        if let Some(id) = answer.cell(tag::BUSINESS_REJECT_REF_ID)
            && row.get(kind.id_column()).is_none()
        {
            row.set(kind.id_column(), id);
        }
        let acknowledgement = self.on_demand.take_if(|_| kind != Kind::Definition);
        if let Some(key) = self.find_request(kind, answer, row) {
            self.requests.finish(&key);
            return self.requests.get(&key).map(|request| request.row.clone());
        }
        let key = kind.key(row).filter(|_| !self.is_unsolicited(answer, row))?;
        let mut request = rebuild::request(kind, answer, row);
        if let Some(id) = row.get(REQUEST_ID).filter(|_| kind == Kind::New) {
            // A new order's ClOrdID is its OrderRequestID, and a business reject has only that.
            request.set(CL_ORD_ID, row.get(CL_ORD_ID).unwrap_or(id));
        }
        self.fill_from_order(&mut request, &ORDER);
        if request.get(PARTY_DETAILS_ID) == Some(ON_DEMAND) {
            rows.push(rebuild::definition_on_demand(&request, acknowledgement));
        }
        rows.push(request.clone());
        self.requests.open(key.clone(), request.clone(), day);
        self.requests.finish(&key);
        Some(request)
    }

    fn find_request(&self, kind: Kind, answer: &Message, row: &Row) -> Option<String> {
        let same_uuid = |sent: &Row| sent.get(UUID).is_none_or(|it| Some(it) == row.get(UUID));
        let by_id = kind.key(row).filter(|key| {
            let request = self.requests.get(key);
            request.is_some_and(|it| !kind.is_named_by_seq_num() || same_uuid(&it.row))
        });
        by_id.or_else(|| {
            let number = answer.cell(tag::REF_SEQ_NUM)?;
            self.requests.find(|sent| sent.get(SEQ_NUM) == Some(&number) && same_uuid(sent))
        })
    }

    /// Whether a report only repeats the id of a request that was answered before.
    fn is_unsolicited(&self, report: &Message, row: &Row) -> bool {
        let order = row.get(ORDER_ID).and_then(|id| self.orders.get(id));
        let id = row.get(REQUEST_ID);
        let cl_ord_id = id.and_then(|id| ClOrdId::echoed(id.parse().ok()?));
        let is_change = cl_ord_id.is_some_and(|it| it.id().is_change());
        let is_repeated = order.is_some_and(|order| order.row.get(REQUEST_ID) == id);
        match report.template {
            // A stop is acknowledged again when it triggers.
            522 | 523 => is_change || order.is_some_and(|order| order.acknowledged),
            531 => !is_change || is_repeated,
            534 => !is_change || is_repeated || row.get(CANCEL_SOURCE).is_some(),
            _ => false,
        }
    }

    fn note_order(&mut self, report: &Message, row: &Row, day: u32) {
        let Some(id) = row.get(ORDER_ID).filter(|&id| id != "0") else { return };
        let status = report.cell(tag::ORD_STATUS);
        let finished = match (report.template, status.as_deref()) {
            (523 | 524 | 534, _) | (525 | 526, Some("2")) => true,
            (522 | 525 | 526 | 531, _) => false,
            (532, Some("2" | "4" | "8" | "C")) => true,
            (532, Some(status)) if status != "U" => false,
            _ => return,
        };
        let order = self.orders.touch(id, day);
        // A fill that overtakes a retransmission has the id of a replace that is yet to be seen.
        let request = order.row.only(&[REQUEST_ID]);
        order.row = row.only(&INHERITED);
        order.row.fill_from(row, &[QUALIFIER]);
        if !matches!(report.template, 522 | 531) {
            order.row.clear(REQUEST_ID);
            order.row.fill_from(&request, &[REQUEST_ID]);
        }
        order.acknowledged |= matches!(report.template, 522 | 523);
        if finished {
            self.orders.finish(id);
        }
    }

    fn note_definition(&mut self, answer: &Message, request: Option<Row>, row: &Row) {
        let id = row.get(PARTY_DETAILS_ID).unwrap_or(ON_DEMAND);
        let accepted = answer.integer(tag::PARTY_DETAIL_REQUEST_STATUS) == Some(0);
        if id == ON_DEMAND {
            self.on_demand = Some(row.clone());
        } else if accepted && row.get(LIST_UPDATE_ACTION) == Some("D") {
            self.definitions.remove(id);
        } else if let Some(request) = request.filter(|_| accepted) {
            self.definitions.insert(id.to_owned(), [request, row.clone()]);
        }
    }

    /// Adds a message's row, or one for each order that it cancels if it is a mass action report.
    fn add_rows(&mut self, message: &Message, row: Row, rows: &mut Vec<Row>) {
        let affected = message.affected_orders();
        if affected.is_empty() {
            return rows.push(row);
        }
        let every_column: Vec<_> = (TIME..=REMARK).collect();
        for mut order in affected {
            self.fill_from_order(&mut order, &ORDER);
            order.fill_from(&row, &every_column);
            self.orders.finish(order.get(ORDER_ID).unwrap_or_default());
            rows.push(order);
        }
    }
}

fn is_on_demand(row: &Row) -> bool {
    row.get(MESSAGE_TYPE) == Some("CX") && row.get(PARTY_DETAILS_ID) == Some(ON_DEMAND)
}

/// An order's ClOrdID never changes, so it serves as its Order Flow ID. One that another system
/// chose may have characters that the column forbids, and then CME's OrderID serves.
fn set_order_flow_id(row: &mut Row) {
    let Some(cl_ord_id) = row.get(CL_ORD_ID) else { return };
    let allowed = |c: char| c.is_ascii_alphanumeric() || "_-:@.+".contains(c);
    let id = match row.get(ORDER_ID) {
        Some(order_id) if !cl_ord_id.chars().all(allowed) => format!("CME-{order_id}"),
        _ => cl_ord_id.to_owned(),
    };
    row.set(ORDER_FLOW_ID, id);
}
