//! Threads, wiring, configuration and the admin socket.
