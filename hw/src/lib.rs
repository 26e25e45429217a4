//! Transports, rings, mapped memory, cores and the clock.
