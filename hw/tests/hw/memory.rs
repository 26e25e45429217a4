//! Shared regions and mapped files.

use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;

use postern_hw::memory::{MappedFile, Region};
use postern_hw::ring;

const LEN: usize = 1 << 16;

#[test]
fn every_kind_of_region_shares_its_memory() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("region");
    let (anonymous, sealed) = (Region::anonymous(LEN).unwrap(), Region::sealed("s", LEN).unwrap());
    let created = Region::create(&path, LEN).unwrap();
    for (second, mut first) in [
        (Ok(anonymous.clone()), anonymous),
        (Region::from_fd(sealed.fd().try_clone_to_owned().unwrap()), sealed),
        (Region::open(&path), created),
    ] {
        ring::format(&mut first, 7);
        assert_eq!(ring::tag(&second.unwrap()), Ok(7));
    }
    assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o600);
}

#[test]
fn a_replaced_file_leaves_its_old_mappings_alone() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("region");
    let mut old = Region::create(&path, LEN).unwrap();
    ring::format(&mut old, 7);
    assert_eq!(ring::tag(&Region::create(&path, LEN).unwrap()), Err(ring::Corrupt::NotARing));
    assert_eq!(ring::tag(&old), Ok(7));
}

#[test]
fn shared_memory_cannot_be_shrunk_and_memory_that_can_is_refused() {
    let sealed = Region::sealed("s", LEN).unwrap();
    let file = std::fs::File::from(sealed.fd().try_clone_to_owned().unwrap());
    assert_eq!(file.set_len(0).unwrap_err().kind(), ErrorKind::PermissionDenied);

    let plain = tempfile::tempfile().unwrap();
    plain.set_len(LEN as u64).unwrap();
    assert!(Region::from_fd(plain.into()).unwrap_err().to_string().contains("not sealed"));
}

#[test]
fn a_mapped_file_is_allocated_kept_and_never_overwritten() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("segment");
    let mut file = MappedFile::allocate(&path, LEN).unwrap();
    assert!(path.metadata().unwrap().blocks() * 512 >= LEN as u64);
    file.as_mut_slice()[5000..5005].copy_from_slice(b"hello");
    file.sync(5000..5005).unwrap();
    drop(file);

    assert_eq!(MappedFile::allocate(&path, LEN).unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(&MappedFile::open(&path).unwrap().as_slice()[5000..5005], b"hello");
}

#[test]
fn a_file_that_cannot_be_allocated_is_removed() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("segment");
    let error = MappedFile::allocate(&path, usize::MAX).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::FileTooLarge);
    assert!(!path.exists());
}
