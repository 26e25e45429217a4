//! A `[[session]]`, and the table in it that chooses its protocol.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};

use postern_engine::SessionConfig;
use postern_venues::{ConnectSettings, Protocol, Settings};
use toml::Spanned;

use super::external::{Base, resolve};
use super::file;
use super::invalid::{Result, require, setting, wrong};

/// One step of the engine has room for a report to each.
const SUBSCRIBERS_MAX: usize = 64;

impl Base<'_> {
    pub(super) fn session(
        &self,
        mut table: Spanned<file::Session>,
        earlier: &[SessionConfig],
    ) -> Result<SessionConfig> {
        let mut settings = protocol(&mut table, earlier)?;
        let session = table.into_inner();
        let name = *session.name.get_ref();
        let is_new = earlier.iter().all(|other| other.name != name);
        require(is_new, &session.name, "two sessions have this name")?;
        self.secret(&session.key_file, |text| settings.set_secret(text))?;
        let alone = settings.connects_to_backup() && session.endpoints.get_ref().len() < 2;
        require(!alone, &session.endpoints, "connect_to_backup needs the backup's endpoint too")?;
        let connect = connect(&session, settings.protocol(), self.1)?;
        let hosts = session.endpoints.into_inner().into_iter().map(Spanned::into_inner);
        let hosts = hosts.map(|text| text.parse::<SocketAddr>().is_err().then_some(text)).collect();
        Ok(SessionConfig { name, connect, settings, hosts, subscribers: Vec::new() })
    }
}

fn protocol(table: &mut Spanned<file::Session>, earlier: &[SessionConfig]) -> Result<Settings> {
    let mut tables = table.get_mut().take_protocols();
    let settings = tables.next().ok_or_else(|| {
        let known = Protocol::ALL.map(|protocol| format!("[session.{protocol}]")).join(", ");
        wrong(table, format_args!("the session has no protocol: add one of {known}"))
    })?;
    if let Some(second) = tables.next() {
        return Err(wrong(&second, "a session has one protocol, and this is its second"));
    }
    settings.get_ref().validate().map_err(|cause| wrong(&settings, cause))?;
    if let Some(name) = settings.get_ref().drop_copy_of() {
        let is_source = |it: &SessionConfig| {
            (it.name, it.settings.protocol(), it.settings.drop_copy_of())
                == (name, settings.get_ref().protocol(), None)
        };
        let cause = format!(
            "drop_copy_of must name an order entry session of its protocol, above it; {name} is none"
        );
        require(earlier.iter().any(is_source), &settings, cause)?;
        let taken = earlier.iter().any(|it| it.settings.drop_copy_of() == Some(name));
        require(!taken, &settings, format_args!("session {name} has a drop copy already"))?;
    }
    Ok(settings.into_inner())
}

/// Gives each drop copy session the clients that ask for its reports.
pub(super) fn subscribe(clients: &[file::Client], sessions: &mut [SessionConfig]) -> Result<()> {
    for client in clients {
        for name in &client.drop_copies {
            let (id, wanted) = (*client.id.get_ref(), *name.get_ref());
            let mut copies = sessions.iter_mut().filter(|it| it.settings.drop_copy_of().is_some());
            let unknown = || wrong(name, format_args!("no drop copy session is named {wanted:?}"));
            let copy = copies.find(|it| it.name == wanted).ok_or_else(unknown)?;
            require(!copy.subscribers.contains(&id), name, "it is named twice")?;
            let has_room = copy.subscribers.len() < SUBSCRIBERS_MAX;
            require(has_room, name, "a drop copy has at most 64 subscribers")?;
            copy.subscribers.push(id);
        }
    }
    Ok(())
}

fn connect(session: &file::Session, protocol: Protocol, look_up: bool) -> Result<ConnectSettings> {
    let file::Session { endpoints, keep_alive_ms, .. } = session;
    let count = endpoints.get_ref().len();
    require((1..=8).contains(&count), endpoints, "a session has 1 to 8 endpoints")?;
    let profile = protocol.profile();
    let allowed = profile.keep_alive_range.clone();
    if let Some(interval) = keep_alive_ms.as_ref().filter(|_| protocol.is_fix()) {
        require(interval.get_ref() % 1000 == 0, interval, "FIX takes only whole seconds")?;
    }
    let endpoints = endpoints.get_ref().iter().map(|endpoint| address(endpoint, look_up));
    Ok(ConnectSettings {
        endpoints: endpoints.collect::<Result<_, _>>()?,
        reconnect_ms: setting!(session.reconnect_ms).or(profile.reconnect_ms, 1..=600_000)?,
        timeout_ms: setting!(session.timeout_ms).or(5000, 10..=600_000)?,
        keep_alive_ms: setting!(session.keep_alive_ms).or(profile.keep_alive_ms, allowed)?,
    })
}

/// An endpoint's address. That of a host name is unspecified, unless it is to be looked up now.
fn address(endpoint: &Spanned<String>, look_up: bool) -> Result<SocketAddrV4> {
    let text = endpoint.get_ref();
    let named = text.rsplit_once(':').filter(|_| text.parse::<SocketAddr>().is_err());
    match named.map(|(host, port)| (host, port.parse())) {
        Some((host, Ok(port @ 1..))) if !host.is_empty() && !look_up => {
            Ok(SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, port))
        }
        _ => resolve(text).map_err(|cause| {
            wrong(endpoint, format_args!("{text:?} is not a usable HOST:PORT: {cause}"))
        }),
    }
}
