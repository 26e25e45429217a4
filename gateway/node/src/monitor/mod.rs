//! The metrics and the live page, over just enough HTTP. Nothing here changes anything.

mod metrics;
mod page;

use std::io::{self, Read, Write};
use std::net::{IpAddr, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::sync::atomic::Ordering::Acquire;
use std::thread::{Builder, ScopedJoinHandle};
use std::time::{Duration, Instant};

use postern_hw::unix;

use crate::admin::AdminServer;

/// How many callers are served at once. One more is told so.
const CALLERS_MAX: usize = 16;
const REQUEST_MAX: usize = 16 << 10;
/// How long a caller has to ask, and then to read.
const PATIENCE: Duration = Duration::from_secs(2);
/// How soon a wait notices that the node is closing, which a change of role waits for.
const GLANCE: Duration = Duration::from_millis(5);

const TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// A status line, a content type and a body.
type Response = (&'static str, &'static str, String);

fn refusal(status: &'static str, why: impl std::fmt::Display) -> Response {
    (status, TEXT, format!("{why}\n"))
}

/// Serves callers until this life of the node ends.
pub(crate) fn serve(listener: &TcpListener, office: &AdminServer) {
    std::thread::scope(|scope| {
        let mut callers: Vec<ScopedJoinHandle<_>> = Vec::new();
        while !office.closing.load(Acquire) {
            let _ = unix::wait_readable(&[listener.as_fd()], GLANCE);
            let Ok((stream, _)) = listener.accept() else { continue };
            callers.retain(|caller| !caller.is_finished());
            let mut caller = Caller { stream, office };
            if callers.len() < CALLERS_MAX {
                let thread = Builder::new().name("viewer".into());
                callers.extend(thread.spawn_scoped(scope, move || caller.attend()));
            } else {
                let why = format_args!("the monitor serves {CALLERS_MAX} callers at a time");
                let _ = caller.send(refusal("503 Service Unavailable", why));
            }
        }
    });
}

struct Caller<'a> {
    stream: TcpStream,
    office: &'a AdminServer<'a>,
}

impl Caller<'_> {
    fn attend(&mut self) -> io::Result<()> {
        self.stream.set_read_timeout(Some(GLANCE))?;
        let (mut head, mut length) = (vec![0; REQUEST_MAX], 0);
        let whole = self.persist(|stream| {
            let more = stream.read(&mut head[length..])?;
            length += more;
            let ended = head[..length].windows(3).any(|bytes| bytes == b"\n\r\n");
            Ok((ended || more == 0).then_some(ended))
        })?;
        self.send(match whole {
            Some(true) => answer(&String::from_utf8_lossy(&head[..length]), self.office),
            Some(false) => refusal("400 Bad Request", "a request is whole, and at most 16 KiB"),
            None => refusal("408 Request Timeout", "a request must come within 2 seconds"),
        })
    }

    fn send(&mut self, (status, kind, body): Response) -> io::Result<()> {
        let text = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n\
             Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'\r\n\
             X-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\nAllow: GET\r\n\
             Connection: close\r\n\r\n{body}",
            body.len()
        );
        self.stream.set_write_timeout(Some(GLANCE))?;
        let mut rest = text.as_bytes();
        let sent = self.persist(|stream| {
            rest = &rest[stream.write(rest)?..];
            Ok(rest.is_empty().then_some(()))
        });
        sent.map(drop)
    }

    /// Repeats `step` until it yields something, unless patience or the node ends first.
    fn persist<T>(
        &mut self,
        mut step: impl FnMut(&mut TcpStream) -> io::Result<Option<T>>,
    ) -> io::Result<Option<T>> {
        let started = Instant::now();
        loop {
            match step(&mut self.stream) {
                Ok(None) => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                ended => return ended,
            }
            if started.elapsed() >= PATIENCE || self.office.closing.load(Acquire) {
                return Ok(None);
            }
        }
    }
}

fn answer(head: &str, office: &AdminServer) -> Response {
    let mut words = head.split([' ', '?']);
    let mut headers = head.lines().filter_map(|line| line.split_once(':'));
    let host = headers.find(|(name, _)| name.eq_ignore_ascii_case("host")).map(|it| it.1.trim());
    let private = office.config.monitor.is_some_and(|address| address.ip().is_loopback());
    match (words.next(), words.next()) {
        (Some("GET"), Some("/metrics")) => ("200 OK", TEXT, metrics::render(office)),
        (Some("GET"), Some("/")) if private && !host.is_none_or(is_literal) => {
            refusal("403 Forbidden", "ask for this page by address, or as localhost")
        }
        (Some("GET"), Some("/")) => match page::render(office) {
            Ok(page) => ("200 OK", "text/html; charset=utf-8", page),
            Err(error) => refusal("503 Service Unavailable", error),
        },
        (Some("GET"), _) => refusal("404 Not Found", "there are / and /metrics"),
        _ => refusal("405 Method Not Allowed", "the monitor is read-only"),
    }
}

/// Any web site could point a name of its own at loopback, and have a browser read it our orders.
fn is_literal(host: &str) -> bool {
    let name = host.split(':').next().unwrap_or_default();
    host.starts_with('[')
        || name.eq_ignore_ascii_case("localhost")
        || name.parse::<IpAddr>().is_ok()
}
