//! `postern session`.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::PathBuf;

use anyhow::{Context, Result};
use postern_node::Config;
use postern_node::admin::{self, Request, SessionCommand};

use crate::operate::{call, primary};
use crate::output::{Output, plain};
use crate::{Node, Usage};

#[derive(clap::Subcommand)]
pub enum Session {
    /// Log on, also after a refusal that stopped the retries
    Logon(Sessions),
    /// Log out and stay out, across restarts, until `logon`
    Logout(Sessions),
    /// Check every order against the venue's
    Reconcile(Sessions),
    /// Have the venue repeat its messages. Nothing is booked twice
    Resend {
        #[command(flatten)]
        sessions: Sessions,
        /// The first message's number [default: the first there is]
        #[arg(long, value_name = "NUMBER")]
        from: Option<u32>,
        /// How many messages [default: all]
        #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
        count: Option<u32>,
    },
    /// Change the password at the venue, and in the key file
    ChangePassword {
        #[command(flatten)]
        sessions: Sessions,
        /// A file that holds the new password [default: standard input]
        #[arg(long, value_name = "FILE")]
        password_file: Option<PathBuf>,
    },
}

#[derive(clap::Args)]
pub struct Sessions {
    #[command(flatten)]
    node: Node,
    /// Only the session with this name [default: all]
    #[arg(long, value_name = "NAME")]
    session: Option<String>,
}

impl Session {
    pub fn run(self, out: &mut Output) -> Result<()> {
        match self {
            Self::Logon(sessions) => sessions.command(SessionCommand::Logon),
            Self::Logout(sessions) => sessions.command(SessionCommand::Logout),
            Self::Reconcile(sessions) => sessions.command(SessionCommand::Reconcile),
            Self::Resend { sessions: Sessions { node, session }, from, count } => {
                call(&node.load()?, &Request::Resend { session, from, count }, |row| {
                    let [name, messages, first, last] =
                        ["session", "messages", "first", "last"].map(|key| plain(&row[key]));
                    let span = row["first"].is_u64().then(|| format!(", from {first} to {last}"));
                    let span = span.unwrap_or_default();
                    out.put(&row, format_args!("session {name}: {messages} messages{span}"))
                })
            }
            Self::ChangePassword { sessions: Sessions { node, session }, password_file } => {
                let (config, password) = (node.load()?, read_password(password_file)?);
                call(&config, &Request::ChangePassword { session, password }, |row| {
                    let name = plain(&row["session"]);
                    out.put(&row, format_args!("session {name}: the password is changed"))
                })
            }
        }
    }
}

impl Sessions {
    pub fn command(self, command: SessionCommand) -> Result<()> {
        // Like a kill, a mass cancel must work while the file is broken.
        let socket = primary(&Config::data_directories(&self.node.config)?);
        admin::call(&socket, &Request::Session(command, self.session), |_| Ok(()))
    }
}

/// A password is never an argument, which any user could see, nor typed where it would show.
fn read_password(file: Option<PathBuf>) -> Result<String> {
    let source: Box<dyn Read> = match file {
        Some(path) => Box::new(File::open(&path).map_err(|cause| Usage::of_file(&path, cause))?),
        None if std::io::stdin().is_terminal() => {
            return Err(Usage("pipe the new password in, or give --password-file".into()).into());
        }
        None => Box::new(std::io::stdin()),
    };
    let mut bytes = Vec::new();
    source.take(512).read_to_end(&mut bytes).context("the new password cannot be read")?;
    let text = postern_api::saved_text(&bytes).context("the new password cannot be read")?;
    Ok(text.trim().to_owned())
}
