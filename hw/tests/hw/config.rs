//! A transport's settings, and what is said about wrong ones.

use postern_hw::net::{Config, Kind};

fn verdict(table: &str) -> Result<(), String> {
    toml::from_str::<Config>(table).map_err(|error| error.to_string())?.validate()
}

#[test]
fn an_empty_table_means_the_kernel() {
    assert_eq!(toml::from_str::<Config>("").unwrap().kind, Kind::Kernel);
    assert_eq!(verdict(""), Ok(()));
}

#[test]
fn the_examples_in_the_documentation_are_valid() {
    let page = include_str!("../../../docs/operating/transports.md");
    let tables: Vec<_> =
        page.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(tables.len() >= 3);
    for table in tables {
        assert_eq!(verdict(table), Ok(()), "{table}");
    }
}

#[test]
fn a_kind_has_one_name_everywhere() {
    for kind in Kind::ALL {
        assert_eq!(kind.to_string().parse(), Ok(kind));
        assert_eq!(toml::from_str::<Config>(&format!("kind = '{kind}'")).unwrap().kind, kind);
    }
    assert!("xdp".parse::<Kind>().unwrap_err().contains("kernel, af-packet or dpdk"));
}

#[test]
fn each_mistake_is_named() {
    let packet = |rest: &str| format!("kind = 'af-packet'\ninterface = 'eth0'\n{rest}");
    let addressed = |rest: &str| packet(&format!("address = '10.0.0.1/24'\n{rest}"));
    for (table, expected) in [
        ("adress = '10.0.0.1/24'".into(), "unknown field `adress`"),
        ("vlan = 5".into(), "`vlan` does not apply to the kernel transport"),
        ("kind = 'af-packet'".into(), "needs an `interface`"),
        ("kind = 'dpdk'".into(), "needs one of `pci` and `vdev`"),
        ("kind = 'dpdk'\npci = 'a'\nvdev = 'b'".into(), "needs one of `pci` and `vdev`"),
        (packet(""), "needs an `address`"),
        (packet("address = '10.0.0.1'"), "is not a host's address and prefix"),
        (packet("address = '10.0.0.1/33'"), "is not a host's address and prefix"),
        (packet("address = '224.0.0.1/24'"), "is not a host's address and prefix"),
        (addressed("next_hop = '10.0.1.1'"), "is not another host in 10.0.0.1/24"),
        (addressed("vlan = 4095"), "`vlan` is 4095, and must be from 1 to 4094"),
        (addressed("mac = '01:00:00:00:00:01'"), "is not a unicast Ethernet address"),
        (addressed("mac = '02:00:00:00:01'"), "is not a unicast Ethernet address"),
        (addressed("clock_scale = 0"), "`clock_scale` is 0"),
        (addressed("send_buffer = 1"), "`send_buffer` is 1"),
    ] {
        let error = verdict(&table).unwrap_err();
        assert!(error.contains(expected), "{table}\ngave: {error}");
    }
}

#[cfg(not(feature = "dpdk"))]
#[test]
fn a_build_without_dpdk_says_how_to_get_it() {
    let config = toml::from_str("kind = 'dpdk'\nvdev = 'net_memif0'\naddress = '10.0.0.1/24'");
    let error = crate::support::with_transport(&config.unwrap(), |_| ()).unwrap_err();
    assert!(error.to_string().contains("--features dpdk"));
}
