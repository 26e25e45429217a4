//! The numbers of the standard's fields.

pub(crate) type Tag = u32;

pub const ACCOUNT: Tag = 1;
pub const AVG_PX: Tag = 6;
pub const BEGIN_SEQ_NO: Tag = 7;
pub const CL_ORD_ID: Tag = 11;
pub const CUM_QTY: Tag = 14;
pub const END_SEQ_NO: Tag = 16;
pub const EXEC_ID: Tag = 17;
pub const EXEC_REF_ID: Tag = 19;
pub const EXEC_TRANS_TYPE: Tag = 20;
pub const HANDL_INST: Tag = 21;
pub const SECURITY_ID_SOURCE: Tag = 22;
pub const LAST_PX: Tag = 31;
pub const LAST_QTY: Tag = 32;
pub const MSG_SEQ_NUM: Tag = 34;
pub const MSG_TYPE: Tag = 35;
pub const NEW_SEQ_NO: Tag = 36;
pub const ORDER_ID: Tag = 37;
pub const ORDER_QTY: Tag = 38;
pub const ORD_STATUS: Tag = 39;
pub const ORD_TYPE: Tag = 40;
pub const ORIG_CL_ORD_ID: Tag = 41;
pub const POSS_DUP_FLAG: Tag = 43;
pub const PRICE: Tag = 44;
pub const REF_SEQ_NUM: Tag = 45;
pub const SECURITY_ID: Tag = 48;
pub const SENDER_COMP_ID: Tag = 49;
pub const SENDER_SUB_ID: Tag = 50;
pub const SENDING_TIME: Tag = 52;
pub const SIDE: Tag = 54;
pub const SYMBOL: Tag = 55;
pub const TARGET_COMP_ID: Tag = 56;
pub const TEXT: Tag = 58;
pub const TIME_IN_FORCE: Tag = 59;
pub const TRANSACT_TIME: Tag = 60;
pub const RAW_DATA_LENGTH: Tag = 95;
pub const RAW_DATA: Tag = 96;
pub const POSS_RESEND: Tag = 97;
pub const ENCRYPT_METHOD: Tag = 98;
pub const STOP_PX: Tag = 99;
pub const CXL_REJ_REASON: Tag = 102;
pub const ORD_REJ_REASON: Tag = 103;
pub const HEART_BT_INT: Tag = 108;
pub const MIN_QTY: Tag = 110;
pub const MAX_FLOOR: Tag = 111;
pub const TEST_REQ_ID: Tag = 112;
pub const ORIG_SENDING_TIME: Tag = 122;
pub const GAP_FILL_FLAG: Tag = 123;
pub const RESET_SEQ_NUM_FLAG: Tag = 141;
pub const EXEC_TYPE: Tag = 150;
pub const LEAVES_QTY: Tag = 151;
pub const REF_TAG_ID: Tag = 371;
pub const REF_MSG_TYPE: Tag = 372;
pub const SESSION_REJECT_REASON: Tag = 373;
pub const EXEC_RESTATEMENT_REASON: Tag = 378;
pub const BUSINESS_REJECT_REF_ID: Tag = 379;
pub const BUSINESS_REJECT_REASON: Tag = 380;
pub const EXPIRE_DATE: Tag = 432;
pub const CXL_REJ_RESPONSE_TO: Tag = 434;
pub const PARTY_ID_SOURCE: Tag = 447;
pub const PARTY_ID: Tag = 448;
pub const PARTY_ROLE: Tag = 452;
pub const NO_PARTY_IDS: Tag = 453;
pub const PASSWORD: Tag = 554;
pub const MASS_STATUS_REQ_ID: Tag = 584;
pub const MASS_STATUS_REQ_TYPE: Tag = 585;
pub const WORKING_INDICATOR: Tag = 636;
pub const TOT_NUM_REPORTS: Tag = 911;
pub const LAST_RPT_REQUESTED: Tag = 912;
pub const NEW_PASSWORD: Tag = 925;
pub const AGGRESSOR_INDICATOR: Tag = 1057;
pub const APPL_ID: Tag = 1180;
pub const MARKET_SEGMENT_ID: Tag = 1300;
pub const MASS_ACTION_REPORT_ID: Tag = 1369;
pub const MASS_ACTION_TYPE: Tag = 1373;
pub const MASS_ACTION_SCOPE: Tag = 1374;
pub const MASS_ACTION_RESPONSE: Tag = 1375;
pub const MASS_ACTION_REJECT_REASON: Tag = 1376;

/// BeginString, BodyLength and CheckSum.
pub const ENVELOPE: [Tag; 3] = [8, 9, 10];
/// The rest of the standard header.
pub const HEADER: [Tag; 25] = [
    34, 35, 43, 49, 50, 52, 56, 57, 90, 91, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145, 212,
    213, 347, 369, 1128,
];
/// Each length field, and the data field that follows it.
pub const DATA: [(Tag, Tag); 5] = [(90, 91), (93, 89), (95, 96), (212, 213), (354, 355)];
pub const SECRETS: [Tag; 4] = [RAW_DATA_LENGTH, RAW_DATA, PASSWORD, NEW_PASSWORD];

/// Whether a venue may give this tag a meaning of its own.
pub fn is_free(tag: Tag) -> bool {
    let session = [0, 34, 35, 43, 49, 52, 56, 97, 98, 108, 122, 141];
    let is_data = DATA.iter().any(|&(length, data)| tag == length || tag == data);
    !(is_data || session.contains(&tag) || ENVELOPE.contains(&tag))
}
