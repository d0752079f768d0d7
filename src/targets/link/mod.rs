//! Links for any target with the toolchain's `rust-lld`, and knows which symbols each system has.
//!
//! No SDK is at hand, so the system's libraries are left out of the link. The linker removes unused
//! code, and names each symbol that is still undefined: an *import*.
//!
//! 1. rustc starts this program as its [`linker`]. That takes what is missing out of the
//!    [`arguments`], runs lld, reads its [`messages`], and looks into the [`objects`].
//! 2. The [`Link`] that comes of it is the same for every version of the system.
//! 3. A [`System`] says whether it has an import, and since when.

mod arguments;
pub mod linker;
mod messages;
mod objects;
mod system;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use self::objects::needed_glibc;
pub use self::system::{Lack, System, is_reserved};
use crate::project::platform::TargetSpec;

/// How the files of one target are linked.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub flavor: Flavor,
    /// Whether lld is the target's own linker, as on the web and on bare metal.
    pub is_own: bool,
    /// The libraries that a table stands for. A copy on this machine may be of another version.
    covered: Vec<String>,
    has_underscores: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Flavor {
    Elf,
    MachO,
    Msvc,
    MinGw,
    Wasm,
}

/// What came of linking one program or library.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Link {
    /// With what refers to each. Those that the standard library needs are left out.
    pub imports: BTreeMap<String, Vec<Caller>>,
    /// Those that were named and not linked, without `lib` and the extension.
    pub libraries: Vec<String>,
    /// Whether a real link leaves symbols for a host to supply.
    pub is_open: bool,
    pub is_library: bool,
    pub is_static: bool,
    /// Whether it was the very link that `cargo build` makes.
    pub is_exact: bool,
    /// The linker scripts and libraries that it read, of which Cargo knows nothing.
    pub other_inputs: Vec<PathBuf>,
    /// All but those about undefined symbols.
    pub errors: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Caller {
    /// The crate whose machine code has the reference.
    pub in_crate: Option<String>,
    /// It is another crate's if it is generic or inline.
    pub function: Option<String>,
}

impl Plan {
    /// `None` if nothing could be said of the imports.
    pub fn of(target: &TargetSpec) -> Option<Plan> {
        let (system, value) = (System::of(target), |key: &str| target.cfgs.value(key));
        let flavor: Flavor = match (value("target_os"), value("target_env")) {
            ("uefi", _) | (_, "msvc") => Flavor::Msvc,
            ("windows", _) => Flavor::MinGw,
            ("macos", _) => Flavor::MachO,
            _ if value("target_arch").starts_with("wasm") => Flavor::Wasm,
            _ => Flavor::Elf,
        };
        (system.is_some() || target.links_with_lld()).then(|| Plan {
            flavor,
            is_own: system.is_none(),
            covered: system.iter().flat_map(System::libraries).map(str::to_owned).collect(),
            has_underscores: flavor == Flavor::MachO
                || (flavor.is_coff() && value("target_arch") == "x86"),
        })
    }

    /// A symbol as source code names it.
    fn plain<'a>(&self, symbol: &'a str) -> &'a str {
        let name: &str = symbol.strip_prefix("__imp_").unwrap_or(symbol);
        let name: &str = name.strip_prefix('_').filter(|_| self.has_underscores).unwrap_or(name);
        // On Windows, the size of the arguments may follow. Elsewhere that is the symbol's version.
        let undecorated = name.trim_start_matches('@').split('@').next();
        undecorated.filter(|_| self.flavor.is_coff()).unwrap_or(name)
    }
}

impl Flavor {
    /// What rustc's `-C linker-flavor` and lld's `-flavor` call it.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Flavor::Elf | Flavor::MinGw => ("ld.lld", "gnu"),
            Flavor::MachO => ("ld64.lld", "darwin"),
            Flavor::Msvc => ("lld-link", "link"),
            Flavor::Wasm => ("wasm-ld", "wasm"),
        }
    }

    fn is_coff(self) -> bool {
        matches!(self, Flavor::Msvc | Flavor::MinGw)
    }
}
