//! System tests of one node, through real processes, files and sockets.

mod all_venues;
mod allocation;
mod audit_trail;
mod audit_trail_days;
mod audit_trail_retention;
mod availability;
mod capture;
mod changes;
mod clients;
mod cme;
mod configuration;
mod configuration_page;
mod crashes;
mod damage;
mod days;
mod doctor;
mod drop_copy;
mod full_disk;
mod host_names;
mod instruments_file;
mod journal;
mod kill;
mod manual_orders;
mod moex;
mod monitor;
mod order_types;
mod orders;
mod package;
mod passwords;
mod reload;
mod sessions;
mod setups;
#[path = "../common/shell.rs"]
mod shell;
mod support;
#[path = "../common/trail.rs"]
mod trail;
mod users;
mod venues;
