//! Session state machines and order mappings, one for each protocol.
