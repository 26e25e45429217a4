//! Two transports driven from one thread, child processes, and an allocator that counts.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use postern_hw::net::{self, Config, Conn, NetError, OpenError, Transport, WithTransport};
use postern_hw::{clock, unix};

pub const MAX_CONNS: usize = 4;
pub const MS: u64 = 1_000_000;

/// A transport of any kind, at one end of a connection.
pub type End<'a> = &'a mut dyn Transport;

pub fn with_transport<R>(config: &Config, user: impl FnOnce(End) -> R) -> Result<R, OpenError> {
    struct Erased<F>(F);
    impl<R, F: FnOnce(End) -> R> WithTransport for Erased<F> {
        type Output = R;
        fn run<T: Transport>(self, mut transport: T) -> R {
            self.0(&mut transport)
        }
    }
    net::open(config, MAX_CONNS, Erased(user))
}

/// Like `wait_for`, without the sleep that would slow a stream of packets.
#[track_caller]
pub fn spin_until<T>(what: &str, mut condition: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(value) = condition() {
            return value;
        }
        assert!(Instant::now() < deadline, "timed out waiting for {what}");
        std::thread::yield_now();
    }
}

/// The transport under test, and the one that it talks to.
pub struct Pair<'a> {
    pub ours: End<'a>,
    pub peer: End<'a>,
    pub our_ip: Ipv4Addr,
    pub peer_ip: Ipv4Addr,
    pub now: u64,
    /// Nanoseconds that pass in a turn. `None` follows the real clock.
    pub step: Option<u64>,
}

impl<'a> Pair<'a> {
    pub fn new(ours: End<'a>, peer: End<'a>, ips: [Ipv4Addr; 2]) -> Self {
        Self { ours, peer, our_ip: ips[0], peer_ip: ips[1], now: clock::system().mono, step: None }
    }

    /// The same two, with their parts exchanged.
    pub fn reversed(&mut self) -> Pair<'_> {
        Pair::new(self.peer, self.ours, [self.peer_ip, self.our_ip])
    }

    #[track_caller]
    pub fn until<T>(&mut self, what: &str, mut condition: impl FnMut(&mut Self) -> Option<T>) -> T {
        spin_until(what, || {
            self.now = self.step.map_or_else(|| clock::system().mono, |step| self.now + step);
            self.ours.poll(self.now);
            self.peer.poll(self.now);
            condition(self)
        })
    }

    pub fn listen(&mut self) -> net::Listener {
        self.peer.listen(SocketAddrV4::new(self.peer_ip, 0)).unwrap()
    }

    /// Our end and the peer's end of a new connection.
    pub fn connect_to(&mut self, listener: net::Listener, from_port: u16) -> (Conn, Conn) {
        let near =
            self.ours.connect(self.peer.listening_on(listener), from_port, self.now).unwrap();
        self.until("the handshake", |pair| pair.ours.is_connected(near).unwrap().then_some(()));
        (near, self.until("the accept", |pair| pair.peer.accept(listener)))
    }

    pub fn connect(&mut self) -> (Conn, Conn) {
        let listener = self.listen();
        let ends = self.connect_to(listener, 0);
        self.peer.unlisten(listener);
        ends
    }

    /// Why an attempt to connect fails.
    pub fn connect_error(&mut self, to: SocketAddrV4) -> NetError {
        let conn = match self.ours.connect(to, 0, self.now) {
            Ok(conn) => conn,
            Err(error) => return error,
        };
        let error = self.until("the attempt to fail", |pair| pair.ours.is_connected(conn).err());
        self.ours.abort(conn);
        error
    }

    /// All that the peer reads, and what ends it.
    pub fn read_to_end(&mut self, far: Conn) -> (Vec<u8>, NetError) {
        let (mut all, mut buffer) = (Vec::new(), [0; 4096]);
        let end = self.until("the end of the stream", |pair| {
            pair.peer.recv(far, &mut buffer).map(|len| all.extend(&buffer[..len])).err()
        });
        (all, end)
    }

    /// Sends `count` orders of 128 bytes, up to 32 at a time, and checks the peer's echo of them.
    pub fn echo(&mut self, near: Conn, far: Conn, count: usize) {
        const ORDER: usize = 128;
        let byte_at = |offset: usize| (offset % 251) as u8;
        let (mut sent, mut echoed, mut buffer) = (0, 0, [0; 32 * ORDER]);
        self.until("every order to come back", |pair| {
            if sent < count * ORDER && sent - echoed < buffer.len() {
                let order: [u8; ORDER] = std::array::from_fn(|i| byte_at(sent + i));
                assert_eq!(pair.ours.send(near, &order, pair.now), Ok(ORDER));
                sent += ORDER;
            }
            let len = pair.peer.recv(far, &mut buffer).unwrap();
            assert_eq!(pair.peer.send(far, &buffer[..len], pair.now), Ok(len));
            let len = pair.ours.recv(near, &mut buffer).unwrap();
            assert!(buffer[..len].iter().zip(echoed..).all(|(&byte, at)| byte == byte_at(at)));
            echoed += len;
            (echoed == count * ORDER).then_some(())
        });
    }
}

/// A second run of the calling test, in a process that is killed on drop.
pub struct Twin(pub Child);

impl Twin {
    const PART: &str = "POSTERN_TEST_TWIN";

    pub fn command(part: &str) -> Command {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", "--nocapture", std::thread::current().name().unwrap()]);
        command.env(Self::PART, part).stdout(Stdio::null());
        unix::die_with_parent(&mut command);
        command
    }

    pub fn spawn(part: &str) -> Self {
        Self(Self::command(part).spawn().unwrap())
    }

    /// What this process was told, if it is a twin.
    pub fn part() -> Option<String> {
        std::env::var(Self::PART).ok()
    }
}

impl Drop for Twin {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

/// How often the calling thread has allocated.
pub fn allocations() -> u64 {
    ALLOCATIONS.get()
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the ones needed.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are the ones needed.
        unsafe { System.dealloc(block, layout) }
    }
}
