//! One node, met as its users meet it: through real processes, files and sockets.

mod allocation;
mod availability;
mod changes;
mod clients;
mod configuration;
mod copies;
mod crashes;
mod damage;
mod days;
mod desk;
mod full_disk;
mod journal;
mod moex;
mod names;
mod orders;
mod passwords;
mod reference;
mod segment;
mod sessions;
mod setups;
mod shell;
mod strategy;
mod together;
mod venues;
