//! What user-space TCP needs from a network port.

/// An Ethernet address.
pub(super) type Mac = [u8; 6];

/// The largest IP packet sent or expected.
pub(super) const MTU: usize = 1500;
/// The longest frame: an Ethernet header, a VLAN tag and an IP packet.
pub(super) const MAX_FRAME: usize = 14 + 4 + MTU;

/// What a port knows about a frame that it received.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Received {
    /// The length on the wire. More than [`MAX_FRAME`] means that the frame was not copied.
    pub len: usize,
    /// The 802.1Q tag, if the port or the kernel took one off.
    pub stripped_tag: Option<u16>,
    /// The port found the IP and TCP checksums right.
    pub verified: bool,
}

/// The state of a port.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Health {
    pub link_up: bool,
    /// Frames lost for want of room since the port was opened.
    pub missed: u64,
}

/// A source and sink of Ethernet frames.
pub(super) trait Port {
    /// The most frames that can be waiting to be received.
    const BACKLOG: usize;

    fn mac(&self) -> Mac;

    /// Whether the port computes the IP and TCP checksums of what it sends.
    fn fills_checksums(&self) -> bool;

    /// Copies the next frame into `buffer`.
    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME]) -> Option<Received>;

    /// Queues a frame for [`flush`](Self::flush). False if there is no room.
    fn stage(&mut self, frame: &[u8]) -> bool;

    /// Sends the queued frames, and returns how many it had to drop. None is kept for later: by
    /// then this node may have lost the right to trade.
    fn flush(&mut self) -> usize;

    fn health(&mut self) -> Health;
}
