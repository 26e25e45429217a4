//! Structures whose size may differ between the caller's release and the library's.

use crate::error::Fault;

/// A larger size is taken for one that was never set.
const SIZE_MAX: usize = 4096;

/// A structure that later releases may lengthen.
///
/// # Safety
///
/// It is `repr(C)`, starts with its size as a `u32`, has no padding, and is valid whatever its
/// bytes are.
pub(crate) unsafe trait Growing: Copy {
    /// Its name in C.
    const NAME: &str;
    /// Its size in the first release. It never changes.
    const FIRST_SIZE: usize;
}

/// The size that the caller gives its structure.
///
/// # Safety
///
/// `theirs` is null, or aligned and readable for at least that size.
#[inline]
pub(crate) unsafe fn size<T: Growing>(theirs: *const T) -> Result<usize, Fault> {
    // SAFETY: if it is not null, it starts with a readable `u32`.
    let size = *unsafe { theirs.cast::<u32>().as_ref() }.ok_or(Fault::Null(T::NAME))? as usize;
    if (T::FIRST_SIZE..=SIZE_MAX).contains(&size) {
        Ok(size)
    } else {
        Err(Fault::Size(T::NAME, size))
    }
}

/// Copies the caller's structure. The fields that it lacks are zero, and so must be those that we
/// lack, lest an order go out without half its terms.
///
/// # Safety
///
/// As for [`size`].
#[inline]
pub(crate) unsafe fn read<T: Growing>(theirs: *const T) -> Result<T, Fault> {
    // SAFETY: `size` has our own contract, and its success shows that the pointer is not null.
    let bytes = unsafe { std::slice::from_raw_parts(theirs.cast::<u8>(), size(theirs)?) };
    let (known, newer) = bytes.split_at(bytes.len().min(size_of::<T>()));
    if newer.iter().any(|&byte| byte != 0) {
        return Err(Fault::Newer(T::NAME));
    }
    // SAFETY: any bytes make a valid `T`, and `known` is no longer than one.
    unsafe {
        let mut ours: T = std::mem::zeroed();
        (&raw mut ours).cast::<u8>().copy_from_nonoverlapping(known.as_ptr(), known.len());
        Ok(ours)
    }
}

/// Fills the caller's structure, all but its size. The fields that we lack become zero.
///
/// # Safety
///
/// `theirs` is writable for `size` bytes, which is what [`size`] returned for it.
#[inline]
pub(crate) unsafe fn write<T: Growing>(ours: &T, theirs: *mut T, size: usize) {
    let (known, first) = (size.min(size_of::<T>()), size_of::<u32>());
    let (ours, theirs) = (std::ptr::from_ref(ours).cast::<u8>(), theirs.cast::<u8>());
    // SAFETY: `known` bytes lie within both, and none of ours is padding.
    unsafe {
        theirs.add(first).copy_from_nonoverlapping(ours.add(first), known - first);
        theirs.add(known).write_bytes(0, size - known);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // SAFETY: an array of integers, of which the tests make the first its size.
    unsafe impl Growing for [u32; 3] {
        const NAME: &str = "a structure that has grown by one field";
        const FIRST_SIZE: usize = 8;
    }

    #[test]
    fn an_older_program_has_nothing_read_or_written_past_its_end() {
        let mut memory: [u32; 3] = [8, 1, 0xdead];
        // SAFETY: the memory is longer than the size that it states.
        unsafe {
            assert_eq!(read(&raw const memory).unwrap(), [8, 1, 0]);
            write(&[12, 5, 6], &raw mut memory, 8);
        }
        assert_eq!(memory, [8, 5, 0xdead]);
    }
}
