//! What other users of the host can and cannot do.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use postern_node::{DataDirectory, admin};

use crate::support::*;

const NOBODY: u32 = 65_534;

#[test]
fn every_file_and_socket_is_closed_to_other_users() {
    let mut rig = NodeRig::start("");
    rig.buy(1, 10, "20.01").text();
    rig.facts("");
    let roots = ["gateway.toml", "secrets", "data"].map(|it| rig.path(it));
    let paths = roots.into_iter().chain(rig.ring(0)).flat_map(|root| paths_under(&root));
    let is_open = |it: &PathBuf| it.metadata().is_ok_and(|it| it.permissions().mode() & 0o077 != 0);
    let found: Vec<_> = paths.filter(is_open).collect();
    assert_eq!(found, Vec::<PathBuf>::new());
}

#[test]
fn a_client_of_another_user_is_no_other_client_and_no_operator() {
    if postern_hw::unix::user() != 0 {
        return postern_testkit::skip("needs root, to act as another user");
    }
    let mut rig = NodeRig::new(setup("shared_socket = \"shared.sock\""));
    rig.configure("id = 2\n", &format!("id = 2\nuid = {NOBODY}\n"));
    rig.launch();
    rig.buy(7, 10, "20.00").text();
    // Even with the files thrown open, the node goes by who is calling.
    for path in ["", "data", "data/a", "data/a/admin.sock", "data/a/client.sock"] {
        fs::set_permissions(rig.path(path), Permissions::from_mode(0o777)).unwrap();
    }
    let mut other = Command::new("/proc/self/exe");
    other.args(["--ignored", "--exact", "users::as_the_other_user"]).current_dir(rig.path(""));
    let ran = ran(other.uid(NOBODY).gid(NOBODY).env("POSTERN_OTHER_USER", "1"));
    assert_says(&ran.text(), "1 passed");
    assert_eq!(rig.order_in(7, "open")["client"], "cli");
    assert_eq!(rig.orders().len(), 2);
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
    assert_eq!(next_report(&mut client).reason.unwrap().cause, Cause::UnknownOrder);
    client.send_as(RequestId(7), terms(Side::Buy, 1, "19")).unwrap();
    client.cancel_all(None).unwrap();
    let reports = [(); 3].map(|()| next_report(&mut client));
    assert_eq!(reports.each_ref().map(|it| it.kind), [Kind::Accepted, Kind::Cancelled, Kind::Done]);
    assert_eq!(reports[1].order.terms.qty, 1);
}
