//! Keeping the stack's code in the caches while no traffic does.
//!
//! Two connections that are in no table send each other a segment by turns. Meanwhile the link is
//! diverted, and gives the port nothing.

use std::net::SocketAddrV4;

use super::connection::{Connection, Flow, Socket};
use super::ip::Ip;
use super::link::Inbound;
use crate::net::Conn;
use crate::net::port::{MAX_FRAME, Port, Received};

/// About as long as an order.
const LINE: [u8; 144] = [0; _];
const BUFFER: usize = 4096;

pub(super) struct CacheWarming {
    /// The one that speaks next, and the other. They are taken out only to be connected afresh.
    ends: Option<[Connection; 2]>,
    frame: Box<[u8; MAX_FRAME]>,
}

impl CacheWarming {
    pub fn new<P: Port>(ip: &mut Ip<P>) -> Self {
        let mut this = Self { ends: None, frame: Box::new([0; _]) };
        this.aside(ip, |this, ip| this.connect(ip, [(); 2].map(|()| Socket::new(BUFFER, BUFFER))));
        this
    }

    /// Sends and receives one segment, and says whether it came through.
    pub fn run<P: Port>(&mut self, ip: &mut Ip<P>) -> bool {
        self.aside(ip, |this, ip| {
            let heard = this.speak(ip).is_some();
            if let Some(ends) = this.ends.take_if(|_| !heard) {
                this.connect(ip, ends.map(|end| end.socket));
            }
            heard
        })
    }

    fn aside<P: Port, R>(
        &mut self,
        ip: &mut Ip<P>,
        act: impl FnOnce(&mut Self, &mut Ip<P>) -> R,
    ) -> R {
        let stats = ip.link.stats;
        ip.link.diverted = Some(0);
        let result = act(self, ip);
        ip.link.diverted = None;
        ip.link.stats = stats;
        result
    }

    fn speak<P: Port>(&mut self, ip: &mut Ip<P>) -> Option<()> {
        let [speaker, listener] = self.ends.as_mut()?;
        speaker.send(ip, &LINE).ok()?;
        deliver(ip, &mut self.frame, listener)?;
        listener.recv(&mut self.frame[..]).ok().filter(|&length| length == LINE.len())?;
        std::mem::swap(speaker, listener);
        Some(())
    }

    fn connect<P: Port>(&mut self, ip: &mut Ip<P>, [first, second]: [Socket; 2]) {
        let (own, mac) = (ip.link.ip, ip.link.mac);
        let flow = |port, to| Flow { port, peer: SocketAddrV4::new(own, to) };
        let mut caller = Connection::dial(ip, first, flow(1, 2), own, Conn(u32::MAX));
        let mut callee =
            Connection::answer(second, flow(2, 1), Some(own), Default::default(), ip.now);
        caller.handle_arp(own, mac, ip.now);
        caller.poll(ip);
        deliver(ip, &mut self.frame, &mut callee);
        // An answer waits for one poll.
        callee.poll(ip);
        callee.poll(ip);
        deliver(ip, &mut self.frame, &mut caller);
        self.ends = Some([caller, callee]);
    }
}

/// Gives `to` the last frame that was sent.
fn deliver<P: Port>(
    ip: &mut Ip<P>,
    frame: &mut [u8; MAX_FRAME],
    to: &mut Connection,
) -> Option<()> {
    let len = ip.link.take_diverted(frame);
    let received = Received { len, stripped_tag: None, verified: ip.link.port.fills_checksums() };
    let Inbound::Tcp { from, packet, .. } = ip.link.parse(frame, received)? else { return None };
    to.handle_segment(ip, packet, from);
    Some(())
}
