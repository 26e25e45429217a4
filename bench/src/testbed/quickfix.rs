//! The subject `quickfix`: Debian's C++ QuickFIX with its file store, over the kernel's loopback.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use postern_api::Terms;
use postern_hw::net::Kind;
use postern_rig::free_port;

use super::floor::Peer;
use super::{ArrivalLog, ClientEnd, StubExchange, Subject, Testbed, listen};
use crate::report::Skip;

const SOURCE: &str = include_str!("quickfix.cpp");

/// Makes the program at `path`.
pub fn compile(path: &Path) -> Result<()> {
    let lacking = || Skip("QuickFIX needs libquickfix-dev and g++".into());
    ensure!(Path::new("/usr/include/quickfix").is_dir(), lacking());
    let source = path.with_extension("cpp");
    std::fs::write(&source, SOURCE)?;
    let mut compiler = Command::new("g++");
    compiler.args(["-std=c++14", "-O2", "-Wno-deprecated", "-o"]).args([path, &source]);
    let ran = compiler.args(["-lquickfix", "-pthread"]).output().map_err(|_| lacking())?;
    ensure!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    Ok(())
}

impl Testbed {
    pub fn quickfix(&mut self, program: &Path) -> Result<Subject> {
        self.networks += 1;
        let (address, stamps) = (free_port()?, ArrivalLog::default());
        let mut stub = StubExchange::fix(listen(&Default::default(), Some(address))?, &stamps);
        let mut command = Command::new(program);
        command.args([address.port().to_string(), self.cores.trading.to_string()]);
        command.arg(self.path("store"));
        let peer = Peer::start(command, &self.path("log"), Some(&mut stub))?;
        let client = Box::new(Counted { peer, asked: 0, heard: 1 });
        Ok(Subject::new("quickfix", Kind::Kernel, client, Some(Box::new(stub)), stamps))
    }
}

/// Only two counters cross to the program: the orders asked for, and its logon and answers.
struct Counted {
    peer: Peer,
    asked: u64,
    heard: u64,
}

impl ClientEnd for Counted {
    fn send(&mut self, _: &Terms) -> Result<bool> {
        self.asked += 1;
        self.peer.requests.beat(self.asked);
        Ok(true)
    }

    fn poll(&mut self) -> Result<bool> {
        let answered = self.peer.reports.beat() > self.heard;
        self.heard += u64::from(answered);
        Ok(answered)
    }

    fn pause(&mut self, paused: bool) -> Result<()> {
        self.peer.process.pause(paused)
    }
}
