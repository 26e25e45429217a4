//! Cache warming: keeps the stack's send and receive code in the CPU caches between orders.
//!
//! Two private connections send each other a segment in turn. Meanwhile the Ethernet layer diverts
//! every frame, so none reaches the port.

use std::net::SocketAddrV4;

use super::connection::{Connection, Socket};
use super::ethernet::{Flow, Inbound};
use super::ip::Ip;
use crate::net::Conn;
use crate::net::port::{MAX_FRAME, Port, Received};

/// About as long as an order.
const PAYLOAD: [u8; 144] = [0; _];
const BUFFER: usize = 4096;

pub(super) struct CacheWarming {
    /// The next sender, and its receiver. They are taken out only to be reconnected.
    ends: Option<[Connection; 2]>,
    frame: Box<[u8; MAX_FRAME]>,
}

impl CacheWarming {
    pub fn new<P: Port>(ip: &mut Ip<P>) -> Self {
        let mut this = Self { ends: None, frame: Box::new([0; _]) };
        this.off_wire(ip, |this, ip| {
            this.connect(ip, [(); 2].map(|()| Socket::new(BUFFER, BUFFER)))
        });
        this
    }

    /// Sends and receives one segment, and says whether it came through.
    pub fn run<P: Port>(&mut self, ip: &mut Ip<P>) -> bool {
        self.off_wire(ip, |this, ip| {
            let arrived = this.exchange(ip).is_some();
            if let Some(ends) = this.ends.take_if(|_| !arrived) {
                this.connect(ip, ends.map(|end| end.socket));
            }
            arrived
        })
    }

    fn off_wire<P: Port, R>(
        &mut self,
        ip: &mut Ip<P>,
        act: impl FnOnce(&mut Self, &mut Ip<P>) -> R,
    ) -> R {
        let stats = ip.eth.stats;
        ip.eth.diverted = Some(0);
        let result = act(self, ip);
        ip.eth.diverted = None;
        ip.eth.stats = stats;
        result
    }

    fn exchange<P: Port>(&mut self, ip: &mut Ip<P>) -> Option<()> {
        let [sender, receiver] = self.ends.as_mut()?;
        sender.write(ip, &PAYLOAD).ok()?;
        deliver(ip, &mut self.frame, receiver)?;
        receiver.recv(&mut self.frame[..]).ok().filter(|&length| length == PAYLOAD.len())?;
        std::mem::swap(sender, receiver);
        Some(())
    }

    fn connect<P: Port>(&mut self, ip: &mut Ip<P>, sockets: [Socket; 2]) {
        let [first, second] = sockets;
        let (own, mac, now) = (ip.eth.ip, ip.eth.mac, ip.now);
        let end = |socket, port, to| {
            let flow = Flow { port, peer: SocketAddrV4::new(own, to) };
            Connection::new(socket, flow, Some(own), now)
        };
        let mut client = end(first, 1, 2).connect(ip, Conn(u32::MAX));
        let mut server = end(second, 2, 1).accept(Default::default());
        client.handle_arp(own, mac, ip.now);
        client.poll(ip);
        deliver(ip, &mut self.frame, &mut server);
        // An answer waits for one poll.
        server.poll(ip);
        server.poll(ip);
        deliver(ip, &mut self.frame, &mut client);
        self.ends = Some([client, server]);
    }
}

/// Gives `to` the last frame that was sent.
fn deliver<P: Port>(
    ip: &mut Ip<P>,
    frame: &mut [u8; MAX_FRAME],
    to: &mut Connection,
) -> Option<()> {
    let len = ip.eth.take_diverted(frame);
    let received = Received { len, stripped_tag: None, verified: ip.eth.port.fills_checksums() };
    let Inbound::Tcp { from, packet, .. } = ip.eth.parse(frame, received)? else { return None };
    to.handle_segment(ip, packet, from);
    Some(())
}
