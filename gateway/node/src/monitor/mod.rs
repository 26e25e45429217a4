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

/// How many connections are served at once. One more is told so.
const CONNECTIONS_MAX: usize = 16;
const REQUEST_MAX: usize = 16 << 10;
/// How long a client has to send its request, and then to read the response.
const TIMEOUT: Duration = Duration::from_secs(2);
/// How soon a wait notices that the node is closing, which a change of role waits for.
const POLL_INTERVAL: Duration = Duration::from_millis(5);

const TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

fn response(status: &str, content_type: &str, body: &str) -> String {
    format!(
        "HTTP/1.1 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {}\r\n\
         Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'\r\n\
         X-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\nAllow: GET\r\n\
         Connection: close\r\n\r\n{body}",
        body.len()
    )
}

fn refusal(status: &str, why: impl std::fmt::Display) -> String {
    response(status, TEXT, &format!("{why}\n"))
}

/// Serves connections until the node stops or changes its role.
pub(crate) fn serve(listener: &TcpListener, server: &AdminServer) {
    std::thread::scope(|scope| {
        let mut connections: Vec<ScopedJoinHandle<_>> = Vec::new();
        while !server.closing.load(Acquire) {
            let _ = unix::wait_readable(&[listener.as_fd()], POLL_INTERVAL);
            let Ok((stream, _)) = listener.accept() else { continue };
            connections.retain(|connection| !connection.is_finished());
            let mut connection = Connection { stream, server };
            if connections.len() < CONNECTIONS_MAX {
                let thread = Builder::new().name("viewer".into());
                connections.extend(thread.spawn_scoped(scope, move || connection.serve()));
            } else {
                let why = format_args!("the monitor serves {CONNECTIONS_MAX} callers at a time");
                let _ = connection.respond(refusal("503 Service Unavailable", why));
            }
        }
    });
}

struct Connection<'a> {
    stream: TcpStream,
    server: &'a AdminServer<'a>,
}

impl Connection<'_> {
    fn serve(&mut self) -> io::Result<()> {
        self.stream.set_read_timeout(Some(POLL_INTERVAL))?;
        let (mut head, mut length) = (vec![0; REQUEST_MAX], 0);
        let complete = self.retry(|stream| {
            let more = stream.read(&mut head[length..])?;
            length += more;
            let ended = head[..length].windows(3).any(|bytes| bytes == b"\n\r\n");
            Ok((ended || more == 0).then_some(ended))
        })?;
        self.respond(match complete {
            Some(true) => answer(&head[..length], self.server),
            Some(false) => refusal("400 Bad Request", "a request is whole, and at most 16 KiB"),
            None => refusal("408 Request Timeout", "a request must come within 2 seconds"),
        })
    }

    fn respond(&mut self, text: String) -> io::Result<()> {
        self.stream.set_write_timeout(Some(POLL_INTERVAL))?;
        let mut rest = text.as_bytes();
        let sent = self.retry(|stream| {
            rest = &rest[stream.write(rest)?..];
            Ok(rest.is_empty().then_some(()))
        });
        sent.map(drop)
    }

    /// Repeats `step` until it yields something, unless it times out or the node closes first.
    fn retry<T>(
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
            if started.elapsed() >= TIMEOUT || self.server.closing.load(Acquire) {
                return Ok(None);
            }
        }
    }
}

fn answer(head: &[u8], server: &AdminServer) -> String {
    let mut headers = vec![httparse::EMPTY_HEADER; head.split(|&byte| byte == b'\n').count()];
    let mut request = httparse::Request::new(&mut headers);
    let parsed = request.parse(head);
    if request.method != Some("GET") {
        return refusal("405 Method Not Allowed", "the monitor is read-only");
    } else if let Err(error) = parsed {
        return refusal("400 Bad Request", error);
    }
    let host = request.headers.iter().find(|header| header.name.eq_ignore_ascii_case("host"));
    let is_direct = host.is_none_or(|host| is_literal(&String::from_utf8_lossy(host.value)));
    let private = server.config.monitor.is_some_and(|address| address.ip().is_loopback());
    match request.path.and_then(|path| path.split('?').next()) {
        Some("/metrics") => response("200 OK", TEXT, &metrics::render(server)),
        Some("/") if private && !is_direct => {
            refusal("403 Forbidden", "ask for this page by address, or as localhost")
        }
        Some("/") => match page::render(server) {
            Ok(page) => response("200 OK", "text/html; charset=utf-8", &page),
            Err(error) => refusal("503 Service Unavailable", error),
        },
        _ => refusal("404 Not Found", "there are / and /metrics"),
    }
}

/// Guards against DNS rebinding: a web site could point a name of its own at loopback, and read
/// the orders through a visitor's browser.
fn is_literal(host: &str) -> bool {
    let name = host.split(':').next().unwrap_or_default();
    host.starts_with('[')
        || name.eq_ignore_ascii_case("localhost")
        || name.parse::<IpAddr>().is_ok()
}
