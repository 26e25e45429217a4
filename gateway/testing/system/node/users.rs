//! What other users of the host can and cannot do.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use postern_client::{Cause, Client, Kind, Options, RequestId, Side, Terms};
use postern_node::{DataDirectory, admin};

use crate::desk::{Desk, setup};
use crate::shell::{Ran, assert_says};

const NOBODY: u32 = 65_534;
const PATIENCE: Duration = Duration::from_secs(30);

fn open_to_others(path: &Path, found: &mut Vec<PathBuf>) {
    if fs::symlink_metadata(path).is_ok_and(|it| it.permissions().mode() & 0o077 != 0) {
        found.push(path.to_owned());
    }
    path.read_dir().into_iter().flatten().for_each(|it| open_to_others(&it.unwrap().path(), found));
}

#[test]
fn every_file_and_socket_is_closed_to_other_users() {
    let mut desk = Desk::open("");
    desk.buy(1, 10, "20.01").text();
    desk.facts("");
    let mut found = Vec::new();
    for path in
        ["gateway.toml", "secrets", "data"].map(|it| desk.path(it)).into_iter().chain(desk.ring(0))
    {
        open_to_others(&path, &mut found);
    }
    assert_eq!(found, Vec::<PathBuf>::new());
}

#[test]
fn a_client_of_another_user_is_no_other_client_and_no_operator() {
    if postern_hw::unix::user() != 0 {
        return postern_testkit::skip("needs root, to act as another user");
    }
    let mut desk = Desk::written(setup("shared_socket = \"shared.sock\""));
    desk.edit("gateway.toml", "id = 2\n", &format!("id = 2\nuid = {NOBODY}\n")).unwrap();
    desk.start_sim().unwrap();
    desk.restart();
    desk.buy(7, 10, "20.00").text();
    // Even with the files thrown open, the node goes by who is calling.
    for path in ["", "data", "data/a", "data/a/admin.sock", "data/a/client.sock"] {
        fs::set_permissions(desk.path(path), Permissions::from_mode(0o777)).unwrap();
    }
    let mut other = Command::new("/proc/self/exe");
    other.args(["--ignored", "--exact", "users::as_the_other_user"]).current_dir(desk.path(""));
    let ran =
        Ran::from(other.uid(NOBODY).gid(NOBODY).env("POSTERN_OTHER_USER", "1").output().unwrap());
    assert_says(&ran.text(), "1 passed");
    assert_eq!(desk.order_in(7, "open")["client"], "cli");
    assert_eq!(desk.orders().len(), 2);
}

#[test]
#[ignore = "the test above runs it"]
fn as_the_other_user() {
    assert!(std::env::var_os("POSTERN_OTHER_USER").is_some(), "it cannot run alone");
    let home = DataDirectory::new("data/a".as_ref());
    for socket in ["shared.sock".into(), home.client_socket()] {
        let refusal = Client::connect("cli", socket).err().unwrap().to_string();
        assert_says(&refusal, "no client is named \"cli\" and has uid 65534");
    }
    let kill =
        admin::call(&home.admin_socket(), &admin::Request::Kill(admin::Scope::All), |_| Ok(()));
    assert_says(&kill.unwrap_err().to_string(), "no operator");

    let mut client = Options::new("strategy").socket("shared.sock").replay().connect().unwrap();
    client.cancel(RequestId(7)).unwrap();
    assert_eq!(client.wait(PATIENCE).unwrap().unwrap().reason.unwrap().cause, Cause::UnknownOrder);
    client
        .send_as(
            RequestId(7),
            Terms::limit("DEMO".parse().unwrap(), Side::Buy, 1, "19".parse().unwrap()),
        )
        .unwrap();
    client.cancel_all(None).unwrap();
    let reports = [(); 3].map(|()| client.wait(PATIENCE).unwrap().unwrap());
    assert_eq!(reports.each_ref().map(|it| it.kind), [Kind::Accepted, Kind::Cancelled, Kind::Done]);
    assert_eq!(reports[1].order.terms.qty, 1);
}
