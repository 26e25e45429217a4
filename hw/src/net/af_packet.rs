//! A port on any Linux interface, through memory-mapped `AF_PACKET` rings.

use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use libc::{__c_anonymous_ifr_ifru as Answer, c_int, c_ulong, ifreq, tpacket2_hdr};
use memmap2::{MmapOptions, MmapRaw};
use socket2::{Domain, Socket, Type};

use super::OpenError;
use super::port::{Health, MAX_FRAME, MTU, Mac, Port, Received};
use crate::checked;

const SLOT_LEN: usize = 2048;
/// A whole number of slots, and of pages on every architecture.
const BLOCK_LEN: usize = 64 * 1024;
const RECEIVE_SLOTS: usize = 1024;
const SEND_SLOTS: usize = 512;
/// Where the kernel looks for a frame in a slot of the send ring.
const SEND_OFFSET: usize = size_of::<tpacket2_hdr>().next_multiple_of(libc::TPACKET_ALIGNMENT);

/// Receiving takes no system call, and sending takes one a batch.
pub(super) struct AfPacket {
    socket: Socket,
    /// The receive ring, then the send ring.
    rings: MmapRaw,
    /// A request that names the interface.
    request: ifreq,
    mac: Mac,
    next_received: usize,
    next_sent: usize,
    missed: u64,
}

impl AfPacket {
    pub fn open(interface: &str, mac: Option<Mac>) -> Result<Self, OpenError> {
        Self::try_open(interface, mac).map_err(|error| {
            let why = match error.raw_os_error() {
                Some(libc::EPERM) => "af-packet needs root or CAP_NET_RAW".into(),
                Some(libc::ENODEV) => "no such interface".into(),
                _ => error.to_string(),
            };
            OpenError::Port { port: format!("interface {interface}"), why }
        })
    }

    fn try_open(interface: &str, mac: Option<Mac>) -> io::Result<Self> {
        // With no protocol, nothing is received until the socket is bound to its interface.
        let socket = Socket::new(Domain::PACKET, Type::RAW.nonblocking(), None)?;
        let request = request_for(interface)?;
        let (index, own_mac) = identify(&socket, request)?;

        set(&socket, libc::PACKET_VERSION, libc::tpacket_versions::TPACKET_V2 as c_int)?;
        // `PACKET_LOSS` has a frame that the interface refuses skipped, not left to jam the ring.
        for option in [libc::PACKET_QDISC_BYPASS, libc::PACKET_IGNORE_OUTGOING, libc::PACKET_LOSS] {
            set(&socket, option, 1 as c_int)?;
        }
        set(&socket, libc::PACKET_RX_RING, ring_of(RECEIVE_SLOTS))?;
        set(&socket, libc::PACKET_TX_RING, ring_of(SEND_SLOTS))?;
        let len = (RECEIVE_SLOTS + SEND_SLOTS) * SLOT_LEN;
        let rings = MmapOptions::new().len(len).populate().map_raw(&socket)?;

        if let Some(mac) = mac {
            let mut mr_address = [0; 8];
            mr_address[..6].copy_from_slice(&mac);
            let mr_type = libc::PACKET_MR_UNICAST as u16;
            let also = libc::packet_mreq { mr_ifindex: index, mr_type, mr_alen: 6, mr_address };
            set(&socket, libc::PACKET_ADD_MEMBERSHIP, also)?;
        }
        bind(&socket, index)?;
        let mac = mac.unwrap_or(own_mac);
        Ok(Self { socket, rings, request, mac, next_received: 0, next_sent: 0, missed: 0 })
    }

    #[inline]
    fn slot(&self, index: usize) -> Slot<'_> {
        assert!(index < RECEIVE_SLOTS + SEND_SLOTS);
        let start = self.rings.as_mut_ptr().wrapping_add(index * SLOT_LEN);
        // SAFETY: the slot is within the mapping, and starts with its aligned status word.
        Slot { start, status: unsafe { AtomicU32::from_ptr(start.cast()) } }
    }
}

/// One frame's place in a ring. `status` says whether we or the kernel own the rest.
struct Slot<'a> {
    start: *mut u8,
    status: &'a AtomicU32,
}

impl Port for AfPacket {
    const BACKLOG: usize = RECEIVE_SLOTS;

    fn mac(&self) -> Mac {
        self.mac
    }

    fn fills_checksums(&self) -> bool {
        false
    }

    #[inline]
    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME]) -> Option<Received> {
        let slot = self.slot(self.next_received);
        let status = slot.status.load(Acquire);
        if status & libc::TP_STATUS_USER == 0 {
            return None;
        }
        // SAFETY: the kernel has handed the slot over, and wrote a header at its start.
        let header = unsafe { slot.start.cast::<tpacket2_hdr>().read() };
        // SAFETY: the slot is ours until its status is stored, and has this length.
        let bytes = unsafe { std::slice::from_raw_parts(slot.start, SLOT_LEN) };
        let len = header.tp_len as usize;
        if let Some(copy) = buffer.get_mut(..len) {
            copy.copy_from_slice(&bytes[header.tp_mac.into()..][..len]);
        }
        slot.status.store(libc::TP_STATUS_KERNEL, Release);
        self.next_received = (self.next_received + 1) % RECEIVE_SLOTS;
        let stripped_tag = (status & libc::TP_STATUS_VLAN_VALID != 0).then_some(header.tp_vlan_tci);
        Some(Received { len, stripped_tag, verified: false })
    }

    #[inline]
    fn stage(&mut self, frame: &[u8]) -> bool {
        let slot = self.slot(RECEIVE_SLOTS + self.next_sent);
        if frame.len() > MAX_FRAME || slot.status.load(Acquire) != libc::TP_STATUS_AVAILABLE {
            return false;
        }
        // SAFETY: the slot is ours, and has room for a header and the longest frame.
        unsafe {
            (*slot.start.cast::<tpacket2_hdr>()).tp_len = frame.len() as u32;
            slot.start.add(SEND_OFFSET).copy_from_nonoverlapping(frame.as_ptr(), frame.len());
        }
        slot.status.store(libc::TP_STATUS_SEND_REQUEST, Release);
        self.next_sent = (self.next_sent + 1) % SEND_SLOTS;
        true
    }

    fn flush(&mut self) -> usize {
        // The slots tell what became of each frame, which the result does not.
        let _ = self.socket.send_with_flags(&[], libc::MSG_DONTWAIT);
        // The kernel stops at the first frame that it cannot send. Take back the rest.
        let mut withdrawn = 0;
        loop {
            let last = (self.next_sent + SEND_SLOTS - 1) % SEND_SLOTS;
            let status = self.slot(RECEIVE_SLOTS + last).status;
            if status.load(Acquire) != libc::TP_STATUS_SEND_REQUEST {
                return withdrawn;
            }
            status.store(libc::TP_STATUS_AVAILABLE, Release);
            self.next_sent = last;
            withdrawn += 1;
        }
    }

    fn health(&mut self) -> Health {
        let mut counts = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
        let mut len = size_of_val(&counts) as libc::socklen_t;
        let (fd, out) = (self.socket.as_raw_fd(), (&raw mut counts).cast());
        // SAFETY: `out` has room for `len` bytes. After a failure the counts stay zero.
        unsafe { libc::getsockopt(fd, libc::SOL_PACKET, libc::PACKET_STATISTICS, out, &mut len) };
        self.missed += u64::from(counts.tp_drops);
        let link_up = query(&self.socket, libc::SIOCGIFFLAGS, self.request).is_ok_and(|answer| {
            // SAFETY: this query fills in this field.
            c_int::from(unsafe { answer.ifru_flags }) & libc::IFF_RUNNING != 0
        });
        Health { link_up, missed: self.missed }
    }
}

fn request_for(interface: &str) -> io::Result<ifreq> {
    if interface.len() >= libc::IFNAMSIZ {
        return Err(io::Error::from_raw_os_error(libc::ENODEV));
    }
    // SAFETY: the structure is all integers and raw pointers, for which zero is valid.
    let mut request: ifreq = unsafe { std::mem::zeroed() };
    request.ifr_name.iter_mut().zip(interface.bytes()).for_each(|(to, byte)| *to = byte as _);
    Ok(request)
}

fn query(socket: &Socket, what: c_ulong, mut request: ifreq) -> io::Result<Answer> {
    // SAFETY: every query made here reads and writes one `ifreq`, and follows no pointer in it.
    checked(unsafe { libc::ioctl(socket.as_raw_fd(), what as _, &mut request) })?;
    Ok(request.ifr_ifru)
}

/// The index and address of an interface that is fit to use.
fn identify(socket: &Socket, request: ifreq) -> io::Result<(c_int, Mac)> {
    // SAFETY: each query fills in the field that is read from its answer.
    let (index, address, mtu) = unsafe {
        (
            query(socket, libc::SIOCGIFINDEX, request)?.ifru_ifindex,
            query(socket, libc::SIOCGIFHWADDR, request)?.ifru_hwaddr,
            query(socket, libc::SIOCGIFMTU, request)?.ifru_mtu,
        )
    };
    let unfit = |why: String| Err(io::Error::new(ErrorKind::Unsupported, why));
    if address.sa_family != libc::ARPHRD_ETHER {
        return unfit("it is not an Ethernet interface".into());
    }
    if (mtu as usize) < MTU {
        return unfit(format!("its MTU is {mtu}, and must be at least {MTU}"));
    }
    Ok((index, std::array::from_fn(|octet| address.sa_data[octet] as u8)))
}

fn ring_of(slots: usize) -> libc::tpacket_req {
    libc::tpacket_req {
        tp_block_size: BLOCK_LEN as _,
        tp_block_nr: (slots * SLOT_LEN / BLOCK_LEN) as _,
        tp_frame_size: SLOT_LEN as _,
        tp_frame_nr: slots as _,
    }
}

fn set<T>(socket: &Socket, option: c_int, value: T) -> io::Result<()> {
    let (fd, value, len) = (socket.as_raw_fd(), (&raw const value).cast(), size_of::<T>() as _);
    // SAFETY: `value` points at `len` bytes, which the kernel only reads.
    checked(unsafe { libc::setsockopt(fd, libc::SOL_PACKET, option, value, len) }).map(drop)
}

fn bind(socket: &Socket, index: c_int) -> io::Result<()> {
    // SAFETY: the structure is all integers, for which zero is valid.
    let mut address: libc::sockaddr_ll = unsafe { std::mem::zeroed() };
    address.sll_family = libc::AF_PACKET as u16;
    address.sll_protocol = (libc::ETH_P_ALL as u16).to_be();
    address.sll_ifindex = index;
    let len = size_of_val(&address) as libc::socklen_t;
    // SAFETY: the pointer is to `len` bytes, which the kernel only reads.
    checked(unsafe { libc::bind(socket.as_raw_fd(), (&raw const address).cast(), len) }).map(drop)
}
