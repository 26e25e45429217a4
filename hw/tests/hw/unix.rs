//! Unix sockets and child processes.

use std::io::ErrorKind;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::time::Duration;

use postern_hw::memory::Region;
use postern_hw::unix;

#[test]
fn a_deep_socket_is_private_and_only_replaced_once_abandoned() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("deep".repeat(40)).join("admin.sock");
    std::fs::create_dir(path.parent().unwrap()).unwrap();
    let listener = unix::bind(&path).unwrap();
    assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o600);

    assert_eq!(unix::bind(&path).unwrap_err().kind(), ErrorKind::AddrInUse);
    assert!(!unix::wait_readable(&[listener.as_fd()], Duration::ZERO).unwrap());
    let _client = unix::connect(&path).unwrap();
    assert!(unix::wait_readable(&[listener.as_fd()], Duration::MAX).unwrap());

    drop(listener);
    // Another test's child holds a copy of the listener between its fork and its exec.
    postern_testkit::wait_for("the socket to be replaced", || unix::bind(&path).ok());
}

#[test]
fn a_file_that_is_not_a_socket_is_never_replaced() {
    let file = tempfile::NamedTempFile::new().unwrap();
    assert_eq!(unix::bind(file.path()).unwrap_err().kind(), ErrorKind::AddrInUse);
}

#[test]
fn descriptors_arrive_in_order_with_their_bytes() {
    let (near, far) = UnixStream::pair().unwrap();
    let regions = [4096, 8192, 12288].map(|len| Region::sealed("r", len).unwrap());
    for count in 0..=regions.len() {
        let fds: Vec<_> = regions[..count].iter().map(Region::fd).collect();
        unix::send_with_fds(&near, b"hello", &fds).unwrap();
        let mut buffer = [0; 16];
        let (len, fds) = unix::recv_with_fds(&far, &mut buffer).unwrap();
        let lens: Vec<_> = fds.into_iter().map(|fd| Region::from_fd(fd).unwrap().len()).collect();
        assert_eq!((&buffer[..len], &lens[..]), (&b"hello"[..], &[4096, 8192, 12288][..count]));
    }
    let too_many = [near.as_fd(); unix::MAX_FDS + 1];
    assert!(unix::send_with_fds(&near, b"x", &too_many).is_err());
}

fn sleeper() -> Child {
    let mut command = Command::new("sleep");
    unix::die_with_parent(command.arg("30"));
    command.spawn().unwrap()
}

#[test]
fn a_child_dies_with_the_thread_that_spawned_it() {
    let mut child = std::thread::spawn(sleeper).join().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGKILL));
}

#[test]
fn a_signal_reaches_the_child() {
    let mut child = sleeper();
    unix::signal(child.id(), libc::SIGTERM).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
}
