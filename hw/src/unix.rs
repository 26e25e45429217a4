//! Unix sockets that carry descriptors, and the handling of child processes.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use socket2::{Domain, SockAddr, Socket, Type};

use crate::checked;

/// The most descriptors that one message may carry.
pub const MAX_FDS: usize = 8;

/// Listens at `path`, however deep its directory, with mode 0600.
///
/// A socket left there by a dead process is replaced. One with a live listener is `AddrInUse`.
pub fn bind(path: impl AsRef<Path>) -> io::Result<UnixListener> {
    let path = path.as_ref();
    if is_abandoned(path) {
        fs::remove_file(path)?;
    }
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    with_address(path, |address| socket.bind(address))?;
    // Nobody can connect before `listen`, so nobody slips in under a wider mode.
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    socket.listen(libc::SOMAXCONN)?;
    Ok(socket.into())
}

/// Connects to the socket at `path`, however deep its directory.
pub fn connect(path: impl AsRef<Path>) -> io::Result<UnixStream> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    with_address(path.as_ref(), |address| socket.connect(address))?;
    Ok(socket.into())
}

/// The user and the process at the other end, as the kernel knew them when it connected.
pub fn peer(stream: &UnixStream) -> io::Result<(u32, i32)> {
    let mut peer = libc::ucred { pid: 0, uid: u32::MAX, gid: u32::MAX };
    let (fd, mut length) = (stream.as_raw_fd(), size_of_val(&peer) as libc::socklen_t);
    let out = (&raw mut peer).cast();
    // SAFETY: the kernel writes at most `length` bytes, which is the size of `peer`.
    checked(unsafe {
        libc::getsockopt(fd, libc::SOL_SOCKET, libc::SO_PEERCRED, out, &mut length)
    })?;
    Ok((peer.uid, peer.pid))
}

/// The user that this process acts as.
pub fn user() -> u32 {
    // SAFETY: it takes nothing, and cannot fail.
    unsafe { libc::geteuid() }
}

/// How many more bytes an unprivileged process could store on the file system of `path`.
pub fn free_space(path: &Path) -> io::Result<u64> {
    let file = File::options().read(true).custom_flags(libc::O_PATH).open(path)?;
    // SAFETY: the structure is all integers, for which zero is valid.
    let mut system: libc::statvfs = unsafe { std::mem::zeroed() };
    // SAFETY: the descriptor is open, and `system` is valid to write.
    checked(unsafe { libc::fstatvfs(file.as_raw_fd(), &mut system) })?;
    Ok(system.f_bavail.saturating_mul(system.f_frsize))
}

fn is_abandoned(path: &Path) -> bool {
    // A live stream listener rejects a datagram socket as the wrong type, and never notices it.
    let probe = |address: &SockAddr| Socket::new(Domain::UNIX, Type::DGRAM, None)?.connect(address);
    path.symlink_metadata().is_ok_and(|metadata| metadata.file_type().is_socket())
        && with_address(path, probe).is_err_and(|e| e.kind() == ErrorKind::ConnectionRefused)
}

/// An address holds 107 bytes. A longer path is reached through a descriptor of its directory.
fn with_address(path: &Path, call: impl FnOnce(&SockAddr) -> io::Result<()>) -> io::Result<()> {
    match (SockAddr::unix(path), path.parent(), path.file_name()) {
        (Err(_), Some(parent), Some(name)) => {
            let directory = File::options().read(true).custom_flags(libc::O_PATH).open(parent)?;
            let alias = format!("/proc/self/fd/{}", directory.as_raw_fd());
            call(&SockAddr::unix(Path::new(&alias).join(name))?)
        }
        (address, ..) => call(&address?),
    }
}

/// An `SCM_RIGHTS` control message, laid out as `CMSG_DATA` would find it.
#[repr(C)]
struct Rights {
    header: libc::cmsghdr,
    fds: [RawFd; MAX_FDS],
}

impl Rights {
    const HEADER_LEN: usize = std::mem::offset_of!(Self, fds);

    fn empty() -> Self {
        // SAFETY: the structure is all integers, for which zero is valid.
        unsafe { std::mem::zeroed() }
    }

    /// A message of `data` and the first `len` bytes of `self`. It points into both.
    fn message(&mut self, len: usize, data: &mut libc::iovec) -> libc::msghdr {
        // SAFETY: the structure is all integers and raw pointers, for which zero is valid.
        let mut message: libc::msghdr = unsafe { std::mem::zeroed() };
        message.msg_iov = data;
        message.msg_iovlen = 1;
        message.msg_control = std::ptr::from_mut(self).cast();
        message.msg_controllen = len as _;
        message
    }
}

/// Sends all of `bytes`, which may not be empty, with up to [`MAX_FDS`] descriptors attached.
pub fn send_with_fds(stream: &UnixStream, bytes: &[u8], fds: &[BorrowedFd]) -> io::Result<()> {
    if bytes.is_empty() || fds.len() > MAX_FDS {
        let why = format!("a message needs at least one byte and at most {MAX_FDS} descriptors");
        return Err(io::Error::new(ErrorKind::InvalidInput, why));
    }
    let mut rights = Rights::empty();
    let mut rights_len = Rights::HEADER_LEN + size_of_val(fds);
    rights.header.cmsg_len = rights_len as _;
    rights.header.cmsg_level = libc::SOL_SOCKET;
    rights.header.cmsg_type = libc::SCM_RIGHTS;
    rights.fds.iter_mut().zip(fds).for_each(|(slot, fd)| *slot = fd.as_raw_fd());

    let mut rest = bytes;
    while !rest.is_empty() {
        let mut data = libc::iovec { iov_base: rest.as_ptr() as *mut _, iov_len: rest.len() };
        let message = rights.message(rights_len, &mut data);
        // SAFETY: `message` points at `data`, `rest` and `rights`, which outlive the call.
        let sent =
            retry(|| unsafe { libc::sendmsg(stream.as_raw_fd(), &message, libc::MSG_NOSIGNAL) });
        rest = &rest[sent?..];
        rights_len = 0;
    }
    Ok(())
}

/// Reads once, returning the number of bytes (0 at the end) and any descriptors sent with them.
pub fn recv_with_fds(stream: &UnixStream, buffer: &mut [u8]) -> io::Result<(usize, Vec<OwnedFd>)> {
    let mut rights = Rights::empty();
    let mut data = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
    let mut message = rights.message(size_of::<Rights>(), &mut data);
    let flags = libc::MSG_CMSG_CLOEXEC;
    // SAFETY: `message` points at `data`, `buffer` and `rights`, with their true lengths.
    let len = retry(|| unsafe { libc::recvmsg(stream.as_raw_fd(), &mut message, flags) })?;

    let count = match (rights.header.cmsg_level, rights.header.cmsg_type) {
        (libc::SOL_SOCKET, libc::SCM_RIGHTS) => {
            let rights_len: usize = rights.header.cmsg_len as _;
            (rights_len - Rights::HEADER_LEN) / size_of::<RawFd>()
        }
        _ => 0,
    };
    // SAFETY: the kernel has just opened these descriptors for this process alone.
    let fds = rights.fds[..count].iter().map(|&fd| unsafe { OwnedFd::from_raw_fd(fd) }).collect();
    if message.msg_flags & libc::MSG_CTRUNC != 0 {
        return Err(io::Error::new(ErrorKind::InvalidData, "too many descriptors to receive"));
    }
    Ok((len, fds))
}

fn retry(mut call: impl FnMut() -> isize) -> io::Result<usize> {
    loop {
        match checked(call()) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result.map(isize::unsigned_abs),
        }
    }
}

/// Waits until a descriptor can be read or has hung up. False after `timeout`, or on a signal.
pub fn wait_readable(fds: &[BorrowedFd], timeout: Duration) -> io::Result<bool> {
    let watch =
        |fd: &BorrowedFd| libc::pollfd { fd: fd.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let mut watched: Vec<_> = fds.iter().map(watch).collect();
    let timeout = libc::timespec {
        tv_sec: timeout.as_secs().min(i32::MAX as u64) as _,
        tv_nsec: timeout.subsec_nanos().into(),
    };
    let (list, len) = (watched.as_mut_ptr(), watched.len() as libc::nfds_t);
    // SAFETY: `list` has `len` entries, `timeout` outlives the call, and the mask is optional.
    match checked(unsafe { libc::ppoll(list, len, &timeout, std::ptr::null()) }) {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(false),
        ready => Ok(ready? > 0),
    }
}

/// Has the kernel kill the child when the *thread* that spawns it ends, however that happens.
pub fn die_with_parent(command: &mut Command) {
    let parent = std::process::id();
    let arrange = move || {
        // SAFETY: this option takes one integer.
        checked(unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong) })?;
        let orphaned_already = std::os::unix::process::parent_id() != parent;
        if orphaned_already { Err(io::Error::from_raw_os_error(libc::ESRCH)) } else { Ok(()) }
    };
    // SAFETY: between fork and exec the closure makes two system calls and allocates nothing.
    unsafe { command.pre_exec(arrange) };
}

/// Sends a signal to one process. An id that `kill` would take for a group is refused.
pub fn signal(pid: u32, sig: i32) -> io::Result<()> {
    let pid = libc::pid_t::try_from(pid).ok().filter(|&pid| pid > 0);
    let pid = pid.ok_or_else(|| io::Error::new(ErrorKind::InvalidInput, "not a process id"))?;
    // SAFETY: the call takes only integers.
    checked(unsafe { libc::kill(pid, sig) }).map(drop)
}
