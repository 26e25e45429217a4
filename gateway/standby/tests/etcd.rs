//! The etcd witness against a real etcd.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use base64::prelude::{BASE64_STANDARD as BASE64, Engine};
use postern_standby::witness::etcd::{Etcd, Settings};
use postern_standby::witness::{Answer, Claim, Question, Store};
use postern_testkit::etcd::{Etcd as Server, Options};
use postern_testkit::netns::Network;
use postern_testkit::{skip, wait_for};
use serde_json::{Value, json};
use tempfile::TempDir;
use ureq::tls::{Certificate, ClientCert, PrivateKey, RootCerts, TlsConfig};

const KEY: &str = "/postern/pair";
const PASSWORD: &str = "correct \"horse\" battery";
const NONE: Claim = Claim { epoch: 0, holder: 0 };
const FIRST: Claim = Claim { epoch: 1, holder: 0xa };
const SECOND: Claim = Claim { epoch: 2, holder: 0xb };

/// The settings, with a timeout that a busy machine meets, and then `changes`.
fn settings(endpoints: &[String], changes: Value) -> Settings {
    let mut all = json!({ "endpoints": endpoints, "key": KEY, "timeout_ms": 5000 });
    all.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    serde_json::from_value(all).unwrap()
}

fn witness(endpoints: &[String]) -> Etcd {
    Files::new().witness(endpoints, json!({}))
}

fn read(witness: &mut Etcd) -> Answer {
    witness.answer(Question::Read)
}

fn swap(witness: &mut Etcd, from: Claim, to: Claim) -> Answer {
    witness.answer(Question::Swap { from, to })
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Result<T, String>, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.contains(words), "{error:?} does not say {words:?}");
    assert!(!error.contains("horse"), "{error:?} gives a password away");
}

/// A directory of passwords and certificates.
struct Files(TempDir);

impl Files {
    fn new() -> Self {
        let files = Self(tempfile::tempdir().unwrap());
        fs::write(files.path("password"), format!("{PASSWORD}\n")).unwrap();
        fs::write(files.path("wrong"), "incorrect horse").unwrap();
        fs::write(files.path("empty"), "\n").unwrap();
        files
    }

    /// Adds two authorities, and what the first vouches for: a server at `ip`, and two clients.
    fn certified(ip: Ipv4Addr) -> Option<Self> {
        if Command::new("openssl").arg("version").output().is_err() {
            skip("needs openssl");
            return None;
        }
        let files = Self::new();
        fs::write(files.path("openssl.cnf"), "[req]\ndistinguished_name=name\n[name]\n").unwrap();
        let authority = "-addext basicConstraints=critical,CA:TRUE";
        let leaf = format!("-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:{ip}");
        for (name, subject, rest) in [
            ("ca", "/CN=ca", authority),
            ("stranger", "/CN=stranger", authority),
            ("server", "/CN=etcd", &leaf),
            ("client", "/O=postern", &leaf),
            ("named", "/CN=postern", &leaf),
        ] {
            let line = format!(
                "req -config openssl.cnf -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
                 -subj {subject} -keyout {name}.key -out {name}.pem {rest}"
            );
            let mut openssl = Command::new("openssl");
            let output = openssl.args(line.split(' ')).current_dir(&files.0).output().unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        }
        Some(files)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn witness(&self, endpoints: &[String], changes: Value) -> Etcd {
        Etcd::new(&settings(endpoints, changes), self.0.path()).unwrap()
    }

    #[expect(deprecated, reason = "the provider that the witness uses")]
    fn client_tls(&self) -> TlsConfig {
        let pem = |name| fs::read(self.path(name)).unwrap();
        let certificate = |name| [Certificate::from_pem(&pem(name)).unwrap()];
        let key = PrivateKey::from_pem(&pem("client.key")).unwrap();
        TlsConfig::builder()
            .root_certs(RootCerts::new_with_certs(&certificate("ca.pem")))
            .client_cert(Some(ClientCert::new_with_certs(&certificate("client.pem"), key)))
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .build()
    }
}

fn tls_server(demands_certificate: bool) -> Option<(Server, Files)> {
    let mut options = Options::default();
    let files = Files::certified(options.ip)?;
    options.tls = Some((files.path("server.pem"), files.path("server.key")));
    if demands_certificate {
        let trust = format!("--trusted-ca-file={}", files.path("ca.pem").display());
        options.flags = vec!["--client-cert-auth".into(), trust];
    }
    Some((Server::start_with(&options)?, files))
}

/// Whoever runs the cluster.
struct Operator {
    agent: ureq::Agent,
    url: String,
}

impl Operator {
    fn new(server: &Server, tls: TlsConfig) -> Self {
        let config = ureq::Agent::config_builder().proxy(None).tls_config(tls);
        let agent = config.timeout_global(Some(Duration::from_secs(10))).build().into();
        Self { agent, url: server.endpoints().remove(0) }
    }

    fn plain(server: &Server) -> Self {
        Self::new(server, TlsConfig::default())
    }

    fn call(&self, path: &str, token: Option<&str>, body: Value) -> Result<Value, ureq::Error> {
        let mut post = self.agent.post(format!("{}/v3/{path}", self.url));
        if let Some(token) = token {
            post = post.header("Authorization", token);
        }
        let reply = post.send(body.to_string())?.body_mut().read_to_string()?;
        Ok(serde_json::from_str(&reply).unwrap())
    }

    fn must(&self, path: &str, body: Value) -> Value {
        self.call(path, None, body).unwrap()
    }

    /// Turns authentication on, with a user `postern` who may use the one key and nothing else.
    fn require_logins(&self) {
        for name in ["root", "postern"] {
            let options = json!({ "no_password": false });
            let user = json!({ "name": name, "password": PASSWORD, "options": options });
            self.must("auth/user/add", user);
            self.must("auth/role/add", json!({ "name": name }));
            self.must("auth/user/grant", json!({ "user": name, "role": name }));
        }
        let permission = json!({ "permType": "READWRITE", "key": BASE64.encode(KEY) });
        self.must("auth/role/grant", json!({ "name": "postern", "perm": permission }));
        self.must("auth/enable", json!({}));
    }

    fn log_in(&self) -> String {
        let reply = self.must("auth/authenticate", json!({ "name": "root", "password": PASSWORD }));
        reply["token"].as_str().unwrap().into()
    }
}

fn login() -> Value {
    json!({ "user": "postern", "password_file": "password" })
}

/// Serves each connection on a thread of its own. Returns the URL and a count of connections.
fn listen(serve: impl Fn(TcpStream) + Clone + Send + 'static) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let connections = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&connections);
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            count.fetch_add(1, SeqCst);
            let serve = serve.clone();
            thread::spawn(move || serve(stream));
        }
    });
    (url, connections)
}

fn ignore(mut stream: TcpStream) {
    let _ = io::copy(&mut stream, &mut io::sink());
}

/// A server that is not etcd, and has one thing to say.
fn impostor(head: &str, body: &str) -> String {
    let reply = format!("HTTP/1.1 {head}\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    let serve = move |mut stream: TcpStream| {
        stream.read_exact(&mut [0]).unwrap();
        stream.write_all(reply.as_bytes()).unwrap();
        ignore(stream);
    };
    listen(serve).0
}

#[test]
fn a_swap_happens_only_from_the_claim_held_and_answers_with_what_is_then_held() {
    let Some(server) = Server::start() else { return };
    let witness = &mut witness(&server.endpoints());
    assert_eq!(read(witness), Ok(NONE));
    assert_eq!(swap(witness, FIRST, SECOND), Ok(NONE));
    assert_eq!(swap(witness, NONE, FIRST), Ok(FIRST));
    assert_eq!(swap(witness, NONE, SECOND), Ok(FIRST));
    assert_eq!(swap(witness, Claim { holder: 0xc, ..FIRST }, SECOND), Ok(FIRST));
    assert_eq!(swap(witness, FIRST, SECOND), Ok(SECOND));
    assert_eq!(read(witness), Ok(SECOND));
    assert_eq!(swap(witness, SECOND, NONE), Ok(NONE));
    assert_eq!(swap(witness, NONE, FIRST), Ok(FIRST));
}

#[test]
fn swaps_that_race_through_different_members_all_name_one_winner() {
    let Some(server) = Server::cluster() else { return };
    let (endpoints, start, mut held) = (server.endpoints(), Barrier::new(6), NONE);
    for epoch in 1..=10 {
        let race = |holder: u64| {
            let mut witness = witness(&[endpoints[holder as usize % 3].clone()]);
            start.wait();
            wait_for("an answer", || swap(&mut witness, held, Claim { epoch, holder }).ok())
        };
        let answers: Vec<_> = thread::scope(|scope| {
            let racers: Vec<_> = (1..=6).map(|holder| scope.spawn(move || race(holder))).collect();
            racers.into_iter().map(|racer| racer.join().unwrap()).collect()
        });
        held = answers[0];
        assert_eq!((held.epoch, answers), (epoch, vec![held; 6]));
    }
}

#[test]
fn a_cluster_answers_without_its_first_member_but_not_without_a_quorum() {
    let Some(mut server) = Server::cluster() else { return };
    let witness = &mut Files::new().witness(&server.endpoints(), json!({ "timeout_ms": 500 }));
    assert_eq!(wait_for("a swap", || swap(witness, NONE, FIRST).ok()), FIRST);
    server.kill(0);
    assert_eq!(wait_for("a swap", || swap(witness, FIRST, SECOND).ok()), SECOND);
    server.kill(1);
    // The survivor has the claim, but cannot know that it is still the latest.
    wait_for("the survivor to say why", || {
        read(witness).unwrap_err().contains("no leader").then_some(())
    });
    server.restart(0);
    assert_eq!(wait_for("a read", || read(witness).ok()), SECOND);
}

#[test]
fn a_silent_endpoint_is_waited_for_only_once() {
    let Some(server) = Server::start() else { return };
    let (silent, connections) = listen(ignore);
    let endpoints = [silent, server.endpoints().remove(0)];
    let witness = &mut Files::new().witness(&endpoints, json!({ "timeout_ms": 2000 }));
    assert_eq!(swap(witness, NONE, FIRST), Ok(FIRST));
    assert_eq!(read(witness), Ok(FIRST));
    assert_eq!(connections.load(SeqCst), 1);
}

#[test]
fn with_every_endpoint_dead_each_is_named_in_bounded_time() {
    let Some(mut server) = Server::start() else { return };
    server.kill(0);
    let dribble = |mut stream: TcpStream| {
        let _ = stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n");
        while stream.write_all(b" ").is_ok() {
            thread::sleep(Duration::from_millis(20));
        }
    };
    let endpoints = [server.endpoints().remove(0), listen(ignore).0, listen(dribble).0];
    let witness = &mut Files::new().witness(&endpoints, json!({ "timeout_ms": 400 }));
    let started = Instant::now();
    let answer = read(witness);
    assert!(started.elapsed() < Duration::from_secs(3), "took {:?}", started.elapsed());
    let causes = ["Connection refused", "no answer within", "no answer within"];
    for (url, cause) in endpoints.iter().zip(causes) {
        assert_fails(answer.clone(), &format!("{url}: {cause}"));
    }
}

#[test]
fn the_claim_and_the_witness_outlast_a_restart() {
    let Some(mut server) = Server::start() else { return };
    let witness = &mut witness(&server.endpoints());
    assert_eq!(swap(witness, NONE, FIRST), Ok(FIRST));
    server.restart(0);
    assert_eq!(swap(witness, FIRST, SECOND), Ok(SECOND));
}

#[test]
fn one_connection_is_kept_and_a_swap_whose_reply_dies_with_it_is_still_won() {
    let Some(server) = Server::start() else { return };
    let address = server.endpoints()[0].replace("http://", "");
    let replies_to_lose = Arc::new(AtomicUsize::new(0));
    let to_lose = Arc::clone(&replies_to_lose);
    let (relay, connections) = listen(move |near| {
        let (far, mut reply) = (TcpStream::connect(&address).unwrap(), [0; 4096]);
        thread::scope(|scope| {
            scope.spawn(|| io::copy(&mut &near, &mut &far));
            while let Ok(length @ 1..) = (&far).read(&mut reply)
                && to_lose.swap(0, SeqCst) == 0
            {
                (&near).write_all(&reply[..length]).unwrap();
            }
            let _ = near.shutdown(Shutdown::Both);
        });
    });
    let witness = &mut witness(&[relay]);
    assert_eq!(read(witness), Ok(NONE));
    assert_eq!(swap(witness, NONE, FIRST), Ok(FIRST));
    assert_eq!(connections.load(SeqCst), 1);
    replies_to_lose.store(1, SeqCst);
    assert_eq!(swap(witness, FIRST, SECOND), Ok(SECOND));
    assert_eq!(connections.load(SeqCst), 2);
}

#[test]
fn a_foreign_value_is_reported_and_left_alone() {
    let Some(server) = Server::start() else { return };
    let (operator, witness) = (Operator::plain(&server), &mut witness(&server.endpoints()));
    let (key, misspelt) = (BASE64.encode(KEY), format!("{FIRST}\n"));
    for foreign in [b"somebody else's".as_slice(), b"\xff\xfe", b"", misspelt.as_bytes()] {
        operator.must("kv/put", json!({ "key": key, "value": BASE64.encode(foreign) }));
        let before = operator.must("kv/range", json!({ "key": key }));
        for answer in [read(witness), swap(witness, NONE, FIRST), swap(witness, FIRST, SECOND)] {
            assert_fails(answer, "etcd key /postern/pair: it holds something");
        }
        assert_eq!(operator.must("kv/range", json!({ "key": key }))["kvs"], before["kvs"]);
    }
}

#[test]
fn another_kind_of_server_is_neither_believed_nor_followed() {
    assert_fails(read(&mut witness(&[impostor("200 OK", "{}")])), "not etcd's");
    let (elsewhere, connections) = listen(ignore);
    let redirect = impostor(&format!("302 Found\r\nLocation: {elsewhere}"), "moved");
    assert_fails(read(&mut witness(&[redirect])), "moved (HTTP 302)");
    assert_eq!(connections.load(SeqCst), 0);
}

#[test]
fn an_etcd_without_its_gateway_is_explained() {
    let options = Options { flags: vec!["--enable-grpc-gateway=false".into()], ..<_>::default() };
    let Some(server) = Server::start_with(&options) else { return };
    assert_fails(read(&mut witness(&server.endpoints())), "enable-grpc-gateway");
}

#[test]
fn over_tls_only_the_given_authority_is_trusted() {
    let Some((server, files)) = tls_server(false) else { return };
    let trusting = |ca| files.witness(&server.endpoints(), json!({ "ca_file": ca }));
    assert_fails(swap(&mut trusting("stranger.pem"), NONE, SECOND), "UnknownIssuer");
    assert_eq!(swap(&mut trusting("ca.pem"), NONE, FIRST), Ok(FIRST));
}

#[test]
fn a_client_certificate_admits_a_node_but_does_not_log_it_in() {
    let Some((server, files)) = tls_server(true) else { return };
    let endpoints = server.endpoints();
    let presenting = |name: &str, mut changes: Value| {
        changes["ca_file"] = "ca.pem".into();
        changes["cert_file"] = format!("{name}.pem").into();
        changes["key_file"] = format!("{name}.key").into();
        files.witness(&endpoints, changes)
    };
    assert_fails(read(&mut files.witness(&endpoints, json!({ "ca_file": "ca.pem" }))), "etcd at");
    assert_eq!(swap(&mut presenting("named", json!({})), NONE, FIRST), Ok(FIRST));

    Operator::new(&server, files.client_tls()).require_logins();
    assert_fails(read(&mut presenting("named", login())), "CommonName");
    assert_fails(read(&mut presenting("client", json!({}))), "needs user and password_file");
    assert_eq!(swap(&mut presenting("client", login()), FIRST, SECOND), Ok(SECOND));
}

#[test]
fn logging_in_takes_the_right_password_and_a_right_to_the_key() {
    let Some(server) = Server::start() else { return };
    let (files, endpoints) = (Files::new(), server.endpoints());
    let rightful = &mut files.witness(&endpoints, login());
    assert_eq!(swap(rightful, NONE, FIRST), Ok(FIRST));
    Operator::plain(&server).require_logins();
    assert_eq!(swap(rightful, FIRST, SECOND), Ok(SECOND));
    assert!(!format!("{rightful:?}").contains("horse"));

    let wrong = json!({ "user": "postern", "password_file": "wrong" });
    let trespassing = json!({ "user": "postern", "password_file": "password", "key": "/other" });
    assert_fails(read(&mut files.witness(&endpoints, wrong)), "invalid user ID or password");
    assert_fails(read(&mut files.witness(&endpoints, trespassing)), "permission denied");
    assert_fails(read(&mut witness(&endpoints)), "needs user and password_file");
}

#[test]
fn a_token_lost_over_a_restart_is_renewed_within_the_question() {
    let Some(mut server) = Server::start() else { return };
    let operator = Operator::plain(&server);
    operator.require_logins();
    let witness = &mut Files::new().witness(&server.endpoints(), login());
    assert_eq!(swap(witness, NONE, FIRST), Ok(FIRST));
    // A restart replays the end of the log, logins included. Compacting commits what came before.
    let token = operator.log_in();
    let key = json!({ "key": BASE64.encode("other") });
    operator.call("kv/put", Some(&token), key.clone()).unwrap();
    let compaction = json!({ "revision": "2", "physical": true });
    operator.call("kv/compaction", Some(&token), compaction).unwrap();
    server.restart(0);
    let refusal = operator.call("kv/range", Some(&token), key);
    assert!(matches!(refusal, Err(ureq::Error::StatusCode(401))), "{refusal:?}");
    assert_eq!(swap(witness, FIRST, SECOND), Ok(SECOND));
}

#[test]
fn a_token_from_before_the_cluster_was_rebuilt_is_given_up() {
    let Some(mut server) = Server::start() else { return };
    let operator = Operator::plain(&server);
    operator.require_logins();
    // The longer the log, the further ahead of the next cluster's the token will be.
    (0..20).for_each(|_| drop(operator.log_in()));
    let mut changes = login();
    changes["timeout_ms"] = 500.into();
    let witness = &mut Files::new().witness(&server.endpoints(), changes);
    assert_eq!(wait_for("a swap", || swap(witness, NONE, FIRST).ok()), FIRST);
    server.wipe(0);
    server.restart(0);
    operator.require_logins();
    assert_eq!(wait_for("a read", || read(witness).ok()), NONE);
}

#[test]
fn etcd_can_be_run_on_a_host_of_a_private_network() {
    let Some(network) = Network::new(2) else { return };
    let host = network.host(0);
    host.assign_address();
    let Some(mut server) = Server::start_at(host.ip(), |etcd| host.command(etcd)) else { return };
    let witness = &mut witness(&server.endpoints());
    assert_eq!(host.enter(|| swap(witness, NONE, FIRST)), Ok(FIRST));
    server.restart(0);
    assert_eq!(host.enter(|| read(witness)), Ok(FIRST));
}

#[test]
fn a_bad_setting_is_named_with_its_cause() {
    let files = Files::new();
    let one = |url: &str| json!({ "endpoints": [url] });
    for (changes, words) in [
        (json!({ "endpoints": [] }), "endpoints: at least one"),
        (one("127.0.0.1:1"), "endpoints: entry 1 must be"),
        (one("http://127.0.0.1"), "endpoints: entry 1 must be"),
        (one("ftp://127.0.0.1:1"), "endpoints: entry 1 must be"),
        (one("http://127.0.0.1:1/v3"), "endpoints: entry 1 must be"),
        (one("http://postern:horse@127.0.0.1:1"), "endpoints: entry 1 must be"),
        (one("https://127.0.0.1:1"), "needs ca_file"),
        (json!({ "ca_file": "ca.pem" }), "is http, which would not use ca_file"),
        (json!({ "key": "" }), "key: must not be empty"),
        (json!({ "timeout_ms": 0 }), "timeout_ms: must be from 1"),
        (json!({ "key_file": "client.key" }), "key_file: needs cert_file"),
        (json!({ "user": "postern" }), "user: needs password_file"),
        (json!({ "password_file": "password" }), "password_file: needs user"),
        (json!({ "user": "postern", "password_file": "empty" }), "empty: it is empty"),
        (json!({ "user": "postern", "password_file": "absent" }), "absent: No such file"),
    ] {
        let settings = settings(&["http://127.0.0.1:1".into()], changes);
        assert_fails(Etcd::new(&settings, files.0.path()), words);
    }
}

#[test]
fn a_bad_certificate_or_key_is_found_before_it_is_needed() {
    let Some(files) = Files::certified(Ipv4Addr::LOCALHOST) else { return };
    let junk = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
    fs::write(files.path("junk"), junk).unwrap();
    for (setting, file, cause) in [
        ("ca_file", "password", "it holds no certificate"),
        ("ca_file", "junk", "invalid"),
        ("cert_file", "junk", "invalid"),
        ("key_file", "client.pem", "it holds no unencrypted private key"),
        ("key_file", "server.key", "it cannot sign for cert_file"),
    ] {
        let mut changes =
            json!({ "ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key" });
        changes[setting] = file.into();
        let settings = settings(&["https://127.0.0.1:1".into()], changes);
        let words = format!("{setting}: {}: {cause}", files.path(file).display());
        assert_fails(Etcd::new(&settings, files.0.path()), &words);
    }
}

#[test]
fn the_least_settings_are_endpoints_and_a_key_and_unknown_ones_are_refused() {
    let mut least = json!({ "endpoints": ["http://localhost:1/", "http://[::1]:1"], "key": KEY });
    let settings: Settings = serde_json::from_value(least.clone()).unwrap();
    assert_eq!(settings.timeout_ms, 250);
    Etcd::new(&settings, Path::new("")).unwrap();
    least["password"] = "in the open".into();
    assert!(serde_json::from_value::<Settings>(least).is_err());
}
