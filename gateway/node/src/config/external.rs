//! What the configuration refers to: other files, and host names.

use std::io::Read;
use std::net::{SocketAddr, SocketAddrV4, ToSocketAddrs};
use std::path::{Path, PathBuf};

use toml::Spanned;

use super::invalid::{Result, wrong};

const FILE_MAX_MB: u64 = 256;

/// The directory of the file, and whether to look up host names.
pub(super) struct Base<'a>(pub &'a Path, pub bool);

impl Base<'_> {
    /// Reads a key file. The error never quotes the file.
    pub fn secret<T>(
        &self,
        name: &Spanned<PathBuf>,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T> {
        let path = self.0.join(name.get_ref());
        let parsed = read_text(&path).and_then(|text| parse(text.trim()));
        parsed.map_err(|cause| wrong(name, format_args!("{}: {cause}", path.display())))
    }
}

pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let (mut bytes, most) = (Vec::new(), FILE_MAX_MB << 20);
    let read =
        std::fs::File::open(path).and_then(|file| file.take(most + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| cause.to_string())? as u64 > most {
        return Err(format!("it is larger than {FILE_MAX_MB} MiB"));
    }
    Ok(bytes)
}

pub(crate) fn read_text(path: &Path) -> Result<String, String> {
    postern_api::saved_text(&read_bytes(path)?).map_err(|cause| cause.to_string())
}

/// The first IPv4 address of `HOST:PORT`.
pub(crate) fn resolve(text: &str) -> Result<SocketAddrV4, String> {
    let mut addresses = text.to_socket_addrs().map_err(|cause| cause.to_string())?;
    let first = addresses.find_map(|address| match address {
        SocketAddr::V4(address) if address.port() != 0 => Some(address),
        _ => None,
    });
    first.ok_or_else(|| "it needs an IPv4 address, and a port other than 0".into())
}
