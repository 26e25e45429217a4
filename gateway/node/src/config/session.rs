//! A `[[session]]`, and the table in it that chooses its protocol.

use std::fmt::Display;
use std::net::{SocketAddr, SocketAddrV4, ToSocketAddrs};

use postern_engine::SessionConfig;
use postern_venues::{Dialing, Protocol, Settings, ilink3};
use toml::Spanned;

use super::file;
use super::load::Base;
use super::wrong::{Wrong, bounded, require, within, wrong};

impl Base<'_> {
    pub(super) fn session(
        &self,
        mut table: Spanned<file::Session>,
        earlier: &[SessionConfig],
    ) -> Result<SessionConfig, Wrong> {
        let mut settings = protocol(&mut table)?;
        let session = table.into_inner();
        let name = *session.name.get_ref();
        require(
            earlier.iter().all(|other| other.name != name),
            &session.name,
            "two sessions have this name",
        )?;
        self.secret(&session.key_file, |text| settings.set_secret(text))?;
        Ok(SessionConfig { name, dialing: dialing(&session, settings.protocol())?, settings })
    }
}

fn protocol(table: &mut Spanned<file::Session>) -> Result<Settings, Wrong> {
    fn take<T>(
        table: &mut Option<Spanned<T>>,
        wrap: fn(T) -> Settings,
    ) -> Option<Spanned<Settings>> {
        table.take().map(|table| Spanned::new(table.span(), wrap(table.into_inner())))
    }
    let session = table.get_mut();
    let tables = [
        take(&mut session.ilink3, Settings::Ilink3),
        take(&mut session.twime, Settings::Twime),
        take(&mut session.ccg_binary, Settings::CcgBinary),
    ];
    let mut tables = tables.into_iter().flatten();
    let settings = tables.next().ok_or_else(|| {
        let known = Protocol::ALL.map(|protocol| format!("[session.{protocol}]")).join(", ");
        wrong(table, format_args!("the session has no protocol: add one of {known}"))
    })?;
    if let Some(second) = tables.next() {
        return Err(wrong(&second, "a session has one protocol, and this is its second"));
    }
    if let Settings::Ilink3(it) = settings.get_ref()
        && let ilink3::Parties::OnDemand { capacity, .. } = it.parties
    {
        within("capacity", capacity, &(1..=4)).map_err(|cause| wrong(&settings, cause))?;
    }
    Ok(settings.into_inner())
}

fn dialing(session: &file::Session, protocol: Protocol) -> Result<Dialing, Wrong> {
    let file::Session { endpoints, reconnect_ms, timeout_ms, keep_alive_ms, .. } = session;
    let count = endpoints.get_ref().len();
    require((1..=8).contains(&count), endpoints, "a session has 1 to 8 endpoints")?;
    let (pause, keep_alive) =
        if protocol == Protocol::Twime { (1000, 1000..=15_000) } else { (50, 10..=60_000) };
    Ok(Dialing {
        endpoints: endpoints.get_ref().iter().map(resolve).collect::<Result<_, _>>()?,
        reconnect_ms: bounded("reconnect_ms", reconnect_ms.as_ref(), pause, 1..=600_000)?,
        timeout_ms: bounded("timeout_ms", timeout_ms.as_ref(), 5000, 10..=600_000)?,
        keep_alive_ms: bounded("keep_alive_ms", keep_alive_ms.as_ref(), 5000, keep_alive)?,
    })
}

fn resolve(endpoint: &Spanned<String>) -> Result<SocketAddrV4, Wrong> {
    let text = endpoint.get_ref();
    let unusable = |cause: &dyn Display| {
        wrong(endpoint, format_args!("{text:?} is not a usable HOST:PORT: {cause}"))
    };
    let first =
        text.to_socket_addrs().map_err(|cause| unusable(&cause))?.find_map(
            |address| match address {
                SocketAddr::V4(address) if address.port() != 0 => Some(address),
                _ => None,
            },
        );
    first.ok_or_else(|| unusable(&"it needs an IPv4 address, and a port other than 0"))
}
