//! A DPDK port with no stack on it, to show what the stack costs.

#[cfg(feature = "dpdk")]
use super::dpdk::Dpdk as Device;
use super::port::{MAX_FRAME, Port};
use super::{Config, OpenError};

/// Without DPDK there is never one to open.
#[cfg(not(feature = "dpdk"))]
type Device = super::af_packet::AfPacket;

/// Sends and receives Ethernet frames as they are.
pub struct RawPort {
    device: Device,
    frame: Box<[u8; MAX_FRAME]>,
}

impl RawPort {
    /// Opens the port of a `dpdk` transport.
    #[cfg(feature = "dpdk")]
    pub fn open(config: &Config) -> Result<Self, OpenError> {
        Ok(Self { device: Device::open(config, None)?, frame: Box::new([0; _]) })
    }

    /// Fails, since this build has no DPDK.
    #[cfg(not(feature = "dpdk"))]
    pub fn open(_: &Config) -> Result<Self, OpenError> {
        Err(OpenError::NoDpdk)
    }

    /// Whether it has a link.
    pub fn is_up(&mut self) -> bool {
        self.device.health().link_up
    }

    /// Sends a frame, and says whether the port took it.
    #[inline]
    pub fn send_frame(&mut self, frame: &[u8]) -> bool {
        frame.len() <= MAX_FRAME && self.device.stage(frame) && self.device.flush() == 0
    }

    /// The next frame, if one has come.
    #[inline]
    pub fn receive(&mut self) -> Option<&[u8]> {
        let received = self.device.receive(&mut self.frame)?;
        self.frame.get(..received.len)
    }
}
