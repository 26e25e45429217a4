//! The part of DPDK that Postern calls.
