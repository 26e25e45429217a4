//! What a strategy links to trade through Postern.
