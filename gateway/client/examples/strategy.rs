//! Buys 100 DEMO, and follows the order to its end.

use std::time::Duration;

use postern_client::{Client, Side, Terms};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let socket = std::env::args().nth(1).ok_or("usage: strategy DIR/data/a/client.sock")?;
    let mut client = Client::connect("strategy", socket)?;

    let id = client.send(Terms::limit("DEMO".parse()?, Side::Buy, 100, "20.01".parse()?))?;

    while let Some(report) = client.wait(Duration::from_secs(5))? {
        let order = report.order;
        println!("{}: order {} is {}, {} filled", report.kind, order.id, order.state, order.filled);
        if order.id == id && !order.state.is_live() {
            return Ok(());
        }
    }
    Err("the order is still open".into())
}
