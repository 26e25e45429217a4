//! Ceilings on a schema. They keep a faulty or hostile one from exhausting the stack or memory.

/// Bytes in one file, before and after its entities are expanded.
pub const FILE_BYTES: usize = 16 << 20;
/// Files in one schema, counting each inclusion.
pub const FILES: usize = 64;
/// Includes within includes.
pub const INCLUDE_DEPTH: usize = 8;
/// XML elements within elements, in one file.
pub const ELEMENT_DEPTH: usize = 32;
/// Groups within groups, and types within types.
pub const NESTING: usize = 16;
/// Members of one composite, counting those of the composites in it.
pub const COMPOSITE_MEMBERS: usize = 1024;
/// Bytes in a block or a type.
pub const BLOCK_BYTES: usize = u16::MAX as usize;
/// Group entries that take no bytes, in one message decoded to JSON.
pub const EMPTY_ENTRIES: usize = u16::MAX as usize;
