//! The one list of the protocols that Postern speaks.

/// Calls the macro `$then` with every protocol: its type's name, its folder, and its name in
/// configurations and commands.
///
/// The gateway, its configuration, the simulator and the simulation all expand this list, so a new
/// line here fails to compile until each of them has the protocol's folder.
#[doc(hidden)]
#[macro_export]
macro_rules! with_protocols {
    ($then:ident $(, $first:tt)?) => {
        $then! {
            $($first)?
            Ilink3 ilink3 "ilink3",
            Twime twime "twime",
            CcgBinary ccg_binary "ccg-binary",
            CcgConnect ccg_connect "ccg-connect",
            B3Fix b3_fix "b3-fix",
        }
    };
}
