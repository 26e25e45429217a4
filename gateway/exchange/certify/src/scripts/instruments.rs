//! Further instruments, for the cases that need more than a set-up's one.

use postern_rig::Venue;

const PRICES: &str = "tick = '0.01'\nreference_price = '20.00'\n";

/// Gives the gateway's session an instrument, ahead of the one that it has.
pub fn list_first(venue: &mut Venue, name: &str, listing: &str) {
    let limits = "max_qty = 10\nmax_value = '1000'\nmax_distance = '1'\n";
    let session = &venue.name;
    venue.protocol_toml += &format!(
        "[[instrument]]\nname = '{name}'\nsession = '{session}'\n{listing}\n{PRICES}{limits}"
    );
}

/// The same for the gateway and the simulator both.
pub fn add_instrument(venue: &mut Venue, name: &str, listing: &str) {
    list_first(venue, name, listing);
    venue.sim_session_toml += &format!("[[instrument]]\nname = '{name}'\n{listing}\n{PRICES}");
}
