//! Order state, risk and routing.
