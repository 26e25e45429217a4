//! How the host is tuned.

use super::row;

const SETTINGS: [(&str, &str); 9] = [
    ("Kernel", "/proc/sys/kernel/osrelease"),
    ("Cores online", "/sys/devices/system/cpu/online"),
    ("Isolated cores", "/sys/devices/system/cpu/isolated"),
    ("Tickless cores", "/sys/devices/system/cpu/nohz_full"),
    ("Hyperthreading", "/sys/devices/system/cpu/smt/control"),
    ("Governor", "/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"),
    ("Clock source", "/sys/devices/system/clocksource/clocksource0/current_clocksource"),
    ("Huge pages", "/proc/sys/vm/nr_hugepages"),
    ("Transparent huge pages", "/sys/kernel/mm/transparent_hugepage/enabled"),
];

/// As the rows of a table.
pub fn describe() -> String {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let processors = read("/proc/cpuinfo");
    let model =
        processors.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let virtualised =
        if processors.contains(" hypervisor") { ", in a virtual machine" } else { "" };
    let processor = ("Processor", format!("{}{virtualised}", model.map_or("unknown", |it| it.1)));
    let rows = [processor].into_iter().chain(SETTINGS.map(|(name, path)| (name, read(path))));
    let value =
        |text: &str| if ["", "(null)"].contains(&text) { "none".into() } else { text.to_owned() };
    rows.map(|(name, text)| row("", [name.into(), value(text.trim())])).collect()
}
