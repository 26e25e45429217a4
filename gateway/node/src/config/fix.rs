//! What the FIX entrance needs of the file.

use std::collections::HashSet;

use postern_api::Name;

use super::file::File;
use super::wrong::{InvalidValue, require};

pub fn usual_comp_id() -> Name {
    "POSTERN".parse().expect("it is a name")
}

pub fn check(file: &File) -> Result<(), InvalidValue> {
    let mut taken = HashSet::new();
    for client in &file.client {
        let Some(name) = &client.fix_comp_id else { continue };
        require(file.fix_listen.is_some(), name, "a FIX client needs fix_listen")?;
        require(client.key_file.is_some(), name, "a FIX client needs a key_file")?;
        require(taken.insert(name.get_ref()), name, "two clients have this fix_comp_id")?;
    }
    // The entrance recovers from the start of its trading day, which may have 25 hours.
    let keeps_enough = file.journal.keep_days.is_none_or(|days| days >= 2);
    file.fix_listen.as_ref().map_or(Ok(()), |listen| {
        require(keeps_enough, listen, "the FIX entrance needs keep_days to be 2 or more")
    })
}
