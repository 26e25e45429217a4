//! `postern init`.

use std::net::SocketAddrV4;
use std::path::PathBuf;

use anyhow::Result;
use postern_rig::Setup;
use postern_venues::Protocol;
use serde_json::json;

use crate::output::Output;

#[derive(clap::Args)]
pub struct Init {
    /// Where to write it. No file is ever overwritten
    directory: PathBuf,
    /// The session's protocol
    #[arg(long)]
    venue: Protocol,
    /// Where the venue listens, primary first [default: free loopback ports, for the simulator]
    #[arg(long, value_name = "HOST:PORT", value_parser = endpoint)]
    endpoint: Vec<String>,
    /// Write a.toml and b.toml, a primary and a standby on this host
    #[arg(long)]
    pair: bool,
}

fn endpoint(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':').map(|(host, port)| (host, port.parse::<u16>())) {
        Some((host, Ok(1..))) if !host.is_empty() => Ok(text.to_owned()),
        _ => Err("it must be a host, a colon and a port from 1 to 65535"),
    }
}

impl Init {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let mut setup = Setup::new(self.venue, self.pair)?;
        if !self.endpoint.is_empty() {
            // The simulator stands in for a venue on this host, and for no other.
            let parse = |text: &String| text.replace("localhost:", "127.0.0.1:").parse().ok();
            let is_local = |address: &SocketAddrV4| address.ip().is_loopback();
            let local: Vec<_> =
                self.endpoint.iter().filter_map(parse).filter(is_local).take(2).collect();
            if !local.is_empty() {
                setup.venue.listen = local;
            }
            setup.venue.endpoints = self.endpoint;
        }
        for path in setup.write(&self.directory)? {
            let file = path.to_string_lossy();
            out.put(&json!({ "file": file }), format_args!("wrote {file}"))?;
        }
        out.say("\nRun each of these in a terminal of its own:")?;
        out.say(format_args!("  postern sim -c {}", self.directory.join("sim.toml").display()))?;
        let mut files = setup.node_files().iter().map(|file| self.directory.join(file));
        files.try_for_each(|file| out.say(format_args!("  postern run -c {}", file.display())))
    }
}
