//! `postern manual`: man pages and completions, from the commands' own help.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;

#[derive(clap::Args)]
pub struct Manual {
    /// The directory that stands for /usr/share
    share: PathBuf,
}

impl Manual {
    pub fn run(self) -> Result<()> {
        let made = |name| fs::create_dir_all(self.share.join(name)).map(|()| self.share.join(name));
        clap_mangen::generate_to(Cli::command().disable_help_subcommand(true), made("man/man1")?)?;
        for (shell, directory, name) in [
            (Shell::Bash, "bash-completion/completions", "postern"),
            (Shell::Zsh, "zsh/vendor-completions", "_postern"),
            (Shell::Fish, "fish/vendor_completions.d", "postern.fish"),
        ] {
            let mut file = fs::File::create(made(directory)?.join(name))?;
            clap_complete::generate(shell, &mut Cli::command(), "postern", &mut file);
        }
        Ok(())
    }
}
