//! A gateway for a program to trade through.

use std::path::PathBuf;
use std::process::Command;

use postern_rig::{Process, Rig, Setup, free_port};
use postern_testkit::wait_for;
use postern_venues::Protocol;

use crate::programs;

/// How a program reaches the nodes.
#[derive(Clone, Copy)]
pub enum Link {
    Local,
    Tcp,
}

/// A set-up in which the client `strategy` has a key in the file `key`, has two accounts, and may
/// set reference prices.
pub struct Site {
    pub rig: Rig,
    tcp: [String; 2],
}

impl Site {
    /// One node. Nothing runs until [`start`](Self::start).
    pub fn single() -> Self {
        Self::write(Setup::new(Protocol::CcgConnect, false).unwrap(), "")
    }

    /// The same, with a drop copy to which the client subscribes.
    pub fn copied() -> Self {
        let mut setup = Setup::new(Protocol::CcgConnect, false).unwrap();
        setup.others = vec![setup.venue.drop_copy().unwrap()];
        Self::write(setup, "drop_copies = [\"drop-copy\"]")
    }

    /// A pair, patient enough that a busy machine does not pass for a dead one.
    pub fn pair() -> Self {
        let mut setup = Setup::new(Protocol::CcgConnect, true).unwrap();
        setup.pair_toml += "\nlease_ms = 100\nsuspicion_ms = 4000";
        Self::write(setup, "")
    }

    fn write(mut setup: Setup, client_toml: &str) -> Self {
        let tcp = [(); 2].map(|()| free_port().unwrap().to_string());
        let accounts = "[[account]]\nname = \"FIRST\"\n[[account]]\nname = \"TWELVE CHARS\"";
        setup.node_toml = tcp.each_ref().map(|at| format!("client_listen = \"{at}\"\n{accounts}"));
        let rig = Rig::new(programs::gateway(), setup).unwrap();
        std::fs::write(rig.path("key"), "a key that only the tests use\n").unwrap();
        let client = format!(
            "name = \"strategy\"\nkey_file = \"key\"\nsets_references = true\n\
             accounts = [\"FIRST\", \"TWELVE CHARS\"]\n{client_toml}"
        );
        for file in rig.setup.node_files() {
            rig.edit(file, "name = \"strategy\"", &client).unwrap();
        }
        Self { rig, tcp }
    }

    pub fn directory(&self) -> PathBuf {
        self.rig.path("")
    }

    pub fn start(&mut self) {
        self.rig.start_sim().unwrap();
        for node in 0..self.rig.setup.node_files().len() {
            self.rig.start_node(node).unwrap();
        }
        self.rig.wait_ready().unwrap();
    }

    /// Makes `program` run in the set-up's directory, with each node's address as an argument.
    pub fn direct(&self, program: &mut Command, link: Link) {
        for node in 0..self.rig.setup.node_files().len() {
            match link {
                Link::Local => program.arg(self.rig.home(node).client_socket()),
                Link::Tcp => program.arg(&self.tcp[node]),
            };
        }
        program.current_dir(self.directory());
    }

    /// Starts a program. Its output is added to that of earlier ones.
    pub fn spawn(&self, program: &mut Command) -> Process {
        Process::spawn(program, &self.rig.path("program.log")).unwrap()
    }
}

/// Waits for a program to succeed, and returns the output.
#[track_caller]
pub fn finish(mut process: Process) -> String {
    let status = wait_for("the program to end", || process.exited());
    let log = process.log();
    let lines: Vec<_> = log.lines().collect();
    assert!(status.success(), "{status}:\n{}", lines[lines.len().saturating_sub(80)..].join("\n"));
    log
}
