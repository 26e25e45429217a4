//! The work that every codec is given, and its timing. The package in `peers` shares this file.

use std::hint::black_box;
use std::time::Instant;

/// How many messages one sample times. They and their inputs fit in the first-level cache.
pub const BATCH: usize = 4096;
const DISTINCT: usize = 32;
const SAMPLES: usize = 2000;

/// A NewOrderSingle, with its header.
pub type Buffer = [u8; 140];

/// What the gateway puts in a limit order for the day. Every other field is null.
pub struct Order {
    pub price: i64,
    pub qty: u32,
    pub security_id: i32,
    pub buy: bool,
    pub seq_num: u32,
    pub sender_id: [u8; 20],
    pub cl_ord_id: [u8; 20],
    pub parties: u64,
    pub request_id: u64,
    pub time: u64,
    pub location: [u8; 5],
}

/// What is read from a trade report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Trade {
    pub seq_num: u32,
    pub uuid: u64,
    pub cl_ord_id: [u8; 20],
    pub price: i64,
    pub order_id: u64,
    pub request_id: u64,
    pub trade_id: u64,
    pub security_id: i32,
    pub qty: u32,
    pub filled: u32,
    pub leaves: u32,
    pub buy: bool,
}

pub trait Codec {
    const NAME: &str;
    /// Writes every byte of a NewOrderSingle, header included, and returns its length.
    fn encode(order: &Order, buffer: &mut [u8]) -> Option<usize>;
    /// Reads an ExecutionReportTradeOutright, and refuses other or shorter messages.
    fn decode(message: &[u8]) -> Option<Trade>;
}

/// The inputs, and what every codec must make of them.
pub struct Workload {
    orders: Vec<(Order, Buffer)>,
    trades: Vec<(Vec<u8>, Trade)>,
}

/// A codec, and the nanoseconds that each of its batches took.
pub struct Candidate {
    pub name: &'static str,
    pub encoding: Vec<u64>,
    pub decoding: Vec<u64>,
    batches: [fn(&Workload); 2],
}

impl Workload {
    /// Takes `C`'s orders as right, and trade reports from `write_trade`.
    pub fn new<C: Codec>(write_trade: fn(&Trade) -> Vec<u8>) -> Self {
        let encoded = |order| {
            let mut buffer = [0; _];
            C::encode(&order, &mut buffer);
            (order, buffer)
        };
        let orders: Vec<_> = (0..DISTINCT as u32).map(order).map(encoded).collect();
        let trades = orders.iter().map(|(order, _)| fill(order));
        Self { trades: trades.map(|trade| (write_trade(&trade), trade)).collect(), orders }
    }

    /// Checks that a codec gives the right bytes and values, and makes it a candidate for timing.
    pub fn admit<C: Codec>(&self) -> Result<Candidate, String> {
        for ((order, bytes), (report, trade)) in self.orders.iter().zip(&self.trades) {
            let mut buffer: Buffer = [0xAA; _];
            if C::encode(order, &mut buffer) != Some(bytes.len()) || buffer != *bytes {
                return Err(format!("{} encodes {buffer:?}, and not {bytes:?}", C::NAME));
            } else if C::decode(report) != Some(*trade) {
                return Err(format!("{} decodes {:?}, not {trade:?}", C::NAME, C::decode(report)));
            } else if C::decode(bytes).or(C::decode(&report[..200])).is_some() {
                return Err(format!("{} decodes what is no whole trade report", C::NAME));
            }
        }
        let batches = [Self::encode::<C> as fn(&Self), Self::decode::<C>];
        Ok(Candidate { name: C::NAME, encoding: Vec::new(), decoding: Vec::new(), batches })
    }

    /// Times the candidates by turns, with each going first equally often.
    pub fn time(&self, candidates: &mut [Candidate]) {
        for round in 0..SAMPLES {
            for turn in 0..candidates.len() {
                let candidate = &mut candidates[(round + turn) % candidates.len()];
                let [encoding, decoding] = candidate.batches.map(|batch| {
                    let start = Instant::now();
                    batch(self);
                    start.elapsed().as_nanos() as u64
                });
                candidate.encoding.push(encoding);
                candidate.decoding.push(decoding);
            }
        }
    }

    fn encode<C: Codec>(&self) {
        /// Every codec's stores meet the same cache-line boundaries, and no page boundary.
        #[repr(align(256))]
        struct Aligned(Buffer);
        let mut buffer = Aligned([0; _]);
        for _ in 0..BATCH / DISTINCT {
            for (order, _) in &self.orders {
                black_box(C::encode(black_box(order), black_box(&mut buffer.0[..])));
            }
        }
    }

    fn decode<C: Codec>(&self) {
        for _ in 0..BATCH / DISTINCT {
            for (report, _) in &self.trades {
                black_box(&C::decode(black_box(report)));
            }
        }
    }
}

fn padded<const N: usize>(text: &str) -> [u8; N] {
    std::array::from_fn(|index| text.as_bytes().get(index).copied().unwrap_or(0))
}

fn order(n: u32) -> Order {
    let request_id = (2 << 53) + u64::from(n);
    Order {
        price: 20_000_000_000 + i64::from(n) * 10_000_000,
        qty: 100 + n,
        security_id: 42_000 + n as i32,
        buy: n.is_multiple_of(3),
        seq_num: 7000 + n,
        sender_id: padded("DEMO"),
        cl_ord_id: padded(&request_id.to_string()),
        parties: 1001,
        request_id,
        time: 1_700_000_000_000_000_000 + u64::from(n),
        location: padded("US,IL"),
    }
}

/// A partial fill, in which no two fields are equal.
fn fill(order: &Order) -> Trade {
    let Order { cl_ord_id, price, request_id, security_id, buy, .. } = *order;
    Trade {
        seq_num: order.seq_num,
        uuid: order.time,
        cl_ord_id,
        price,
        order_id: request_id / 3,
        request_id,
        trade_id: request_id / 5,
        security_id,
        qty: 10,
        filled: 30,
        leaves: order.qty - 30,
        buy,
    }
}
