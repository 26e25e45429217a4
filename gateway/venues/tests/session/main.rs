//! Sessions on their own: bytes and time go in, and bytes and events come out.

mod b3_fix;
mod ccg_binary;
mod ccg_connect;
mod ccg_layout;
mod dialogue;
mod driver;
mod fix_logon;
mod fix_recovery;
mod fix_reports;
mod harness;
mod ilink3;
mod mass_cancel;
mod messages;
mod noise;
mod tags;
mod terms_echoed;
mod terms_sent;
mod trading;
mod twime;
