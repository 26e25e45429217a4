//! Memory shared between processes, and files mapped into memory.

use std::ffi::CString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Arc;

use memmap2::{Advice, MmapMut, MmapOptions, MmapRaw, UncheckedAdvice};

use crate::checked;

/// A peer that could shrink shared memory could kill this process with `SIGBUS`.
const FIXED_SIZE: libc::c_int = libc::F_SEAL_SHRINK | libc::F_SEAL_GROW;

/// A shared mapping whose pages are all present, so that using it causes no fault.
///
/// Another process may write to it at any moment, so it hands out a pointer and no slices.
/// New regions are filled with zeros. A clone shares the mapping.
#[derive(Debug, Clone)]
pub struct Region {
    map: Arc<MmapRaw>,
    file: Arc<File>,
}

impl Region {
    /// Memory with no name, to share between threads by cloning.
    pub fn anonymous(len: usize) -> io::Result<Self> {
        Self::sealed("postern", len)
    }

    /// Memory that cannot be resized, to share by sending its [`fd`](Self::fd). The name only
    /// shows in `/proc`.
    pub fn sealed(name: &str, len: usize) -> io::Result<Self> {
        let name = CString::new(name)?;
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: `name` ends in a NUL and outlives the call.
        let fd = checked(unsafe { libc::memfd_create(name.as_ptr(), flags) })?;
        // SAFETY: the descriptor is new, and nothing else owns it.
        let file = unsafe { File::from_raw_fd(fd) };
        reserve(&file, len)?;
        // SAFETY: the command takes an integer, and the descriptor is open.
        checked(unsafe { libc::fcntl(fd, libc::F_ADD_SEALS, FIXED_SIZE | libc::F_SEAL_SEAL) })?;
        Self::map(file)
    }

    /// Maps memory that a peer made with [`sealed`](Self::sealed), and refuses any other.
    pub fn from_fd(fd: OwnedFd) -> io::Result<Self> {
        // SAFETY: the command takes no argument, and the descriptor is open.
        let seals = checked(unsafe { libc::fcntl(fd.as_raw_fd(), libc::F_GET_SEALS) });
        if !seals.is_ok_and(|seals| seals & FIXED_SIZE == FIXED_SIZE) {
            let why = "the shared memory is not sealed against resizing";
            return Err(io::Error::new(ErrorKind::InvalidInput, why));
        }
        Self::map(fd.into())
    }

    /// A new file of mode 0600 with its space allocated, whose contents outlive the process.
    ///
    /// It replaces any file of that name. Whoever has mapped the old one keeps it, unharmed.
    pub fn create(path: impl AsRef<Path>, len: usize) -> io::Result<Self> {
        match fs::remove_file(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => create_allocated(path.as_ref(), len, Self::map),
        }
    }

    /// Maps a file made by [`create`](Self::create).
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::map(File::options().read(true).write(true).open(path)?)
    }

    fn map(file: File) -> io::Result<Self> {
        let map = MmapOptions::new().populate().map_raw(&file)?;
        // Populating a disk file leaves its pages write-protected. Kernels before 5.14 refuse
        // this advice, which costs one fault a page and nothing else.
        let _ = map.advise(Advice::PopulateWrite);
        Ok(Self { map: map.into(), file: file.into() })
    }

    /// The descriptor behind the mapping.
    pub fn fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }

    /// The first byte, aligned to a page and valid for as long as the region lives.
    #[inline]
    pub fn as_ptr(&self) -> *mut u8 {
        self.map.as_mut_ptr()
    }

    /// The size in bytes.
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Whether the size is zero.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

/// A whole file, mapped.
///
/// The caller sees to it that the file has one writer, which only appends to what readers may be
/// looking at, and that nobody truncates it.
#[derive(Debug)]
pub struct MappedFile(MmapMut);

impl MappedFile {
    /// Creates a file of zeros with mode 0600. Fails if it exists.
    ///
    /// Its blocks are allocated first, so a full disk is an error here and not `SIGBUS` later.
    /// A file that could not be allocated is removed.
    pub fn allocate(path: impl AsRef<Path>, len: usize) -> io::Result<Self> {
        create_allocated(path.as_ref(), len, Self::writable)
    }

    /// Maps an existing file for reading and writing.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::writable(File::options().read(true).write(true).open(path)?)
    }

    fn writable(file: File) -> io::Result<Self> {
        // SAFETY: by this type's contract the file is not truncated, and this is its one writer.
        Ok(Self(unsafe { MmapMut::map_mut(&file) }?))
    }

    /// The file's bytes.
    #[inline]
    pub fn as_slice(&self) -> &[u8] {
        &self.0
    }

    /// The file's bytes, to change.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [u8] {
        &mut self.0
    }

    /// Returns once the bytes in `range` are on the disk.
    pub fn sync(&self, range: Range<usize>) -> io::Result<()> {
        if range.is_empty() {
            return Ok(());
        }
        // Writing back a mapped page interrupts every core that runs a thread of ours, the
        // trading thread's too. Unmapping them all first does so only once.
        // SAFETY: the mapping is shared, so its contents stay, and return when touched.
        unsafe {
            self.0.unchecked_advise_range(UncheckedAdvice::DontNeed, range.start, range.len())
        }?;
        self.0.flush_range(range.start, range.len())
    }
}

/// Makes every page of the process's private memory present, and a huge one where the kernel will.
/// No table then takes a fault when it is first used, and few miss in the TLB. What an older kernel
/// refuses is left as it is.
pub fn make_resident() {
    const ADVICE: [libc::c_int; 3] =
        [libc::MADV_HUGEPAGE, libc::MADV_POPULATE_WRITE, libc::MADV_COLLAPSE];
    let maps = fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let private = |line: &str| {
        let fields: Vec<_> = line.split_whitespace().collect();
        let ([range, "rw-p", _, _, "0"] | [range, "rw-p", _, _, "0", "[heap]"]) = fields[..] else {
            return None;
        };
        let (start, end) = range.split_once('-')?;
        Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
    };
    for range in maps.lines().filter_map(private) {
        for advice in ADVICE {
            // SAFETY: none of this advice changes what any address holds, even one that has since
            // been unmapped or reused.
            unsafe { libc::madvise(range.start as *mut libc::c_void, range.len(), advice) };
        }
    }
}

fn create_allocated<T>(path: &Path, len: usize, map: fn(File) -> io::Result<T>) -> io::Result<T> {
    let file = File::options().read(true).write(true).create_new(true).mode(0o600).open(path)?;
    reserve(&file, len).and_then(|()| map(file)).inspect_err(|_| {
        let _ = fs::remove_file(path);
    })
}

fn reserve(file: &File, len: usize) -> io::Result<()> {
    let len = libc::off_t::try_from(len).map_err(|_| ErrorKind::FileTooLarge)?;
    loop {
        // SAFETY: the call takes only integers, and the descriptor is open.
        match unsafe { libc::posix_fallocate(file.as_raw_fd(), 0, len) } {
            0 => return Ok(()),
            libc::EINTR => {}
            errno => return Err(io::Error::from_raw_os_error(errno)),
        }
    }
}
