//! A stub exchange, which acknowledges every order and keeps no book. It shares a core with the
//! client, so any time that it spent would be charged to the subject. The figures call it `mirror`.

use anyhow::{Result, ensure};

use super::pipe::Pipe;
use super::responder::{Fix, Ilink3, Responder};
use super::{ArrivalLog, Exchange};

const INBOX: usize = 256 << 10;

pub struct StubExchange {
    pipe: Box<dyn Pipe>,
    responder: Box<dyn Responder>,
    stamps: ArrivalLog,
    inbox: Vec<u8>,
    held: usize,
    outbox: Vec<u8>,
    orders: u64,
}

impl StubExchange {
    pub fn ilink3(pipe: Box<dyn Pipe>, fills: bool, stamps: &ArrivalLog) -> Self {
        let mut responder = Ilink3::default();
        responder.unfilled = fills.then(Default::default);
        Self::new(pipe, Box::new(responder), stamps)
    }

    pub fn fix(pipe: Box<dyn Pipe>, stamps: &ArrivalLog) -> Self {
        Self::new(pipe, Box::new(Fix::default()), stamps)
    }

    fn new(pipe: Box<dyn Pipe>, responder: Box<dyn Responder>, stamps: &ArrivalLog) -> Self {
        let (inbox, outbox, stamps) = (vec![1; INBOX], Vec::new(), stamps.clone());
        Self { pipe, responder, stamps, inbox, held: 0, outbox, orders: 0 }
    }

    /// Whether a member is connected. A new one takes the place of the last.
    pub fn is_up(&mut self) -> bool {
        self.pipe.is_up(self.stamps.now())
    }

    /// Forgets what a member that has gone left behind.
    pub fn reset(&mut self) {
        self.outbox.clear();
        self.held = 0;
    }

    fn flush(&mut self, now: u64) -> Result<()> {
        if !self.outbox.is_empty() {
            let taken = self.pipe.send(&self.outbox, now)?;
            self.outbox.drain(..taken);
        }
        Ok(())
    }
}

impl Exchange for StubExchange {
    fn poll(&mut self) -> Result<()> {
        let mut now = self.stamps.reading();
        let length = self.pipe.receive(&mut self.inbox[self.held..], now.mono)?;
        if length != 0 {
            now = self.stamps.reading();
            let (end, mut start) = (self.held + length, 0);
            while let Some(length) = self.responder.length(&self.inbox[start..end])?
                && start + length <= end
            {
                let frame = &self.inbox[start..start + length];
                if self.responder.answer(frame, now.wall, &mut self.outbox)? {
                    self.stamps.arrived().push(now.mono);
                    self.orders += 1;
                }
                start += length;
            }
            self.inbox.copy_within(start..end, 0);
            self.held = end - start;
        }
        self.flush(now.mono)
    }

    fn fill(&mut self) -> Result<()> {
        self.responder.fill(&mut self.outbox)?;
        self.flush(self.stamps.now())
    }

    fn verify(&mut self, orders: u64) -> Result<()> {
        ensure!(self.orders == orders, "{orders} orders were sent, and {} arrived", self.orders);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use postern_venues::ilink3::wire::{NewOrderSingle514Encoder, Sequence506Encoder};

    use super::super::responder::framed;
    use super::*;

    /// Gives its pieces one at a time, last first.
    impl Pipe for Vec<Vec<u8>> {
        fn is_up(&mut self, _: u64) -> bool {
            true
        }

        fn send(&mut self, bytes: &[u8], _: u64) -> Result<usize> {
            Ok(bytes.len())
        }

        fn receive(&mut self, buffer: &mut [u8], _: u64) -> Result<usize> {
            let piece = self.pop().unwrap();
            buffer[..piece.len()].copy_from_slice(&piece);
            Ok(piece.len())
        }
    }

    #[test]
    fn an_order_arrives_with_its_last_byte_wherever_the_stream_is_cut() -> Result<()> {
        let (mut order, mut keep_alive, stamps) = (Vec::new(), Vec::new(), ArrivalLog::default());
        framed(&mut order, |body| Ok(NewOrderSingle514Encoder::new(body)?.finish()))?;
        framed(&mut keep_alive, |body| Ok(Sequence506Encoder::new(body)?.finish()))?;
        let stream = [&order[..], &keep_alive, &order].concat();
        let mut stub = StubExchange::ilink3(Box::new(Vec::new()), false, &stamps);
        for cut in 0..stream.len() {
            stub.pipe = Box::new(vec![stream[cut..].to_vec(), stream[..cut].to_vec()]);
            stub.poll()?;
            assert_eq!(stamps.arrived().len(), usize::from(cut >= order.len()));
            stub.poll()?;
            assert_eq!(std::mem::take(&mut *stamps.arrived()).len(), 2);
        }
        Ok(())
    }
}
