//! What the standard library holds, as far as it differs between targets.

use crate::project::syntax::word::{Names, names};
use crate::project::syntax::{Name, word};
use crate::targets::source::proof::ProofKind;

/// A path into `std`, `core` or `alloc`, told apart only as far as a proof needs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StdPath {
    Std,
    Core,
    Alloc,
    Os,
    Arch,
    Sync,
    Atomic,
    AllocTask,
    Io,
    IoPrelude,
    AtomicType,
    Time,
    Thread,
    /// `Instant` or `SystemTime`, by the path of its function `now`.
    Clock(&'static str),
    /// A function that `std` has on WebAssembly without a system, with nothing behind it.
    Panicking(&'static str),
    /// Anything else, by its last name.
    Other(Name),
}

/// What a target needs, for something such as a part of the standard library to exist there.
#[derive(Debug)]
pub struct Requirement {
    pub kind: ProofKind,
    /// One of these is enough.
    pub cfgs: &'static [&'static str],
    /// A clause that follows "which".
    pub explanation: &'static str,
}

pub type Requirements = &'static [(Name, Requirement)];

macro_rules! requirements {
    ($kind:ident: $($name:literal => $cfgs:tt $who:literal;)*) => {
        &[$((Name::of($name), Requirement {
            kind: ProofKind::$kind,
            cfgs: &$cfgs,
            explanation: concat!("exists only on ", $who),
        })),*]
    };
}
pub(crate) use requirements;

pub const COMPARE_AND_SWAP: Requirement = Requirement {
    kind: ProofKind::Atomics,
    cfgs: &["target_has_atomic=ptr"],
    explanation: "needs atomic compare-and-swap",
};

/// A 64-bit target may load and store them without compare-and-swap.
const WIDE_ATOMICS: Requirement = Requirement {
    kind: ProofKind::Atomics,
    cfgs: &["target_has_atomic=64", "target_pointer_width=64"],
    explanation: "needs 64-bit atomics",
};

const OS_MODULES: Requirements = requirements! { StdItem:
    "unix" => ["unix"] "Unix";
    "windows" => ["windows"] "Windows";
    "fd" => ["unix", "target_os=wasi", "target_os=hermit", "target_os=trusty", "target_os=motor"]
        "Unix and WASI";
    "wasi" => ["target_os=wasi", "target_env=p1", "target_env=p2"] "WASI";
    "linux" => ["target_os=linux", "target_os=l4re"] "Linux";
    "android" => ["target_os=android"] "Android";
    "darwin" => ["target_vendor=apple"] "Apple's systems";
    "macos" => ["target_os=macos"] "macOS";
    "ios" => ["target_os=ios"] "iOS";
    "freebsd" => ["target_os=freebsd"] "FreeBSD";
    "netbsd" => ["target_os=netbsd"] "NetBSD";
    "openbsd" => ["target_os=openbsd"] "OpenBSD";
    "dragonfly" => ["target_os=dragonfly"] "DragonFly";
    "solaris" => ["target_os=solaris"] "Solaris";
    "illumos" => ["target_os=illumos"] "illumos";
    "fuchsia" => ["target_os=fuchsia"] "Fuchsia";
    "redox" => ["target_os=redox"] "Redox";
    "haiku" => ["target_os=haiku"] "Haiku";
    "hermit" => ["target_os=hermit"] "Hermit";
    "emscripten" => ["target_os=emscripten"] "Emscripten";
    "uefi" => ["target_os=uefi"] "UEFI";
};

const ARCH_MODULES: Requirements = requirements! { StdItem:
    "x86" => ["target_arch=x86"] "32-bit x86";
    "x86_64" => ["target_arch=x86_64"] "x86-64";
    "arm" => ["target_arch=arm"] "32-bit Arm";
    "aarch64" => ["target_arch=aarch64", "target_arch=arm64ec"] "64-bit Arm";
    "riscv32" => ["target_arch=riscv32"] "32-bit RISC-V";
    "riscv64" => ["target_arch=riscv64"] "64-bit RISC-V";
    "wasm32" => ["target_arch=wasm32"] "32-bit WebAssembly";
    "wasm64" => ["target_arch=wasm64"] "64-bit WebAssembly";
    "wasm" => ["target_family=wasm"] "WebAssembly";
    "mips" => ["target_arch=mips"] "32-bit MIPS";
    "mips64" => ["target_arch=mips64"] "64-bit MIPS";
    "powerpc" => ["target_arch=powerpc"] "32-bit PowerPC";
    "powerpc64" => ["target_arch=powerpc64"] "64-bit PowerPC";
    "loongarch64" => ["target_arch=loongarch64"] "64-bit LoongArch";
    "s390x" => ["target_arch=s390x"] "s390x";
    "nvptx" => ["target_arch=nvptx64"] "NVPTX";
};

pub const DETECTION_MACROS: Requirements = requirements! { StdItem:
    "is_x86_feature_detected" => ["target_arch=x86", "target_arch=x86_64"] "x86";
    "is_aarch64_feature_detected" => ["target_arch=aarch64", "target_arch=arm64ec"] "64-bit Arm";
};

/// The places that a proof needs: each one's parent, its name there, and what it requires.
const PLACES: [(StdPath, Name, StdPath, Option<&Requirement>); 17] = {
    use StdPath::*;
    const WAKE: Name = Name::of("Wake");
    [
        (Std, Name::of("time"), Time, None),
        (Time, Name::of("Instant"), Clock("std::time::Instant::now"), None),
        (Time, Name::of("SystemTime"), Clock("std::time::SystemTime::now"), None),
        (Std, Name::of("thread"), Thread, None),
        (Thread, Name::of("spawn"), Panicking("std::thread::spawn"), None),
        (Thread, Name::of("sleep"), Panicking("std::thread::sleep"), None),
        (Std, Name::of("os"), Os, None),
        (Std, Name::of("io"), Io, None),
        (Io, Name::of("prelude"), IoPrelude, None),
        (Std, Name::of("arch"), Arch, None),
        (Core, Name::of("arch"), Arch, None),
        (Std, Name::of("sync"), Sync, None),
        (Core, Name::of("sync"), Sync, None),
        (Sync, Name::of("atomic"), Atomic, None),
        (Alloc, Name::of("task"), AllocTask, None),
        (Alloc, Name::of("sync"), Other(Name::of("sync")), Some(&COMPARE_AND_SWAP)),
        (AllocTask, WAKE, Other(WAKE), Some(&COMPARE_AND_SWAP)),
    ]
};

const ATOMIC_TYPES: Names = names! {
    "AtomicBool" "AtomicPtr" "AtomicUsize" "AtomicIsize" "AtomicU8" "AtomicI8" "AtomicU16"
    "AtomicI16" "AtomicU32" "AtomicI32" "AtomicU64" "AtomicI64"
};

const WIDE_ATOMIC_TYPES: Names = names!("AtomicU64" "AtomicI64");

/// The methods that only targets with compare-and-swap have.
pub const ATOMIC_METHODS: Names = names! {
    "compare_exchange" "compare_exchange_weak" "compare_and_swap" "fetch_add" "fetch_sub"
    "fetch_and" "fetch_nand" "fetch_or" "fetch_xor" "fetch_max" "fetch_min" "fetch_update" "swap"
};

pub const ORDERING: Name = Name::of("Ordering");
pub const ORDERINGS: Names = names!("Relaxed" "Acquire" "Release" "AcqRel" "SeqCst");

pub const PRIMITIVES: Names = names! {
    "bool" "char" "str" "u8" "u16" "u32" "u64" "u128" "usize" "i8" "i16" "i32" "i64" "i128" "isize"
    "f16" "f32" "f64" "f128"
};

/// The prelude of `core`, in any edition.
pub const PRELUDE: Names = names! {
    "Copy" "Send" "Sized" "Sync" "Unpin" "Drop" "Fn" "FnMut" "FnOnce" "AsyncFn" "AsyncFnMut"
    "AsyncFnOnce" "drop" "size_of" "size_of_val" "align_of" "align_of_val" "Clone" "PartialEq"
    "PartialOrd" "Eq" "Ord" "AsRef" "AsMut" "Into" "From" "Default" "Iterator" "Extend"
    "IntoIterator" "DoubleEndedIterator" "ExactSizeIterator" "Option" "Some" "None" "Result" "Ok"
    "Err" "TryFrom" "TryInto" "FromIterator" "Future" "IntoFuture" "Debug" "Hash" "derive" "test"
    "global_allocator" "rustfmt" "clippy"
};

/// What the prelude of `std` adds.
pub const STD_PRELUDE: Names = names!("Box" "String" "ToString" "ToOwned" "Vec");

/// The macros that the prelude of `std` adds.
pub const STD_MACROS: Names = names! {
    "dbg" "eprint" "eprintln" "format" "print" "println" "thread_local" "vec"
    "is_x86_feature_detected"
};

/// Macros whose arguments are expressions.
pub const EXPRESSION_MACROS: Names = names! {
    "assert" "assert_eq" "assert_ne" "debug_assert" "debug_assert_eq" "debug_assert_ne" "print"
    "println" "eprint" "eprintln" "format" "format_args" "write" "writeln" "panic" "unreachable"
    "todo" "unimplemented" "vec" "dbg" "try" "addr_of" "addr_of_mut" "pin" "ready"
};

/// The other macros that are always in scope.
pub const OTHER_MACROS: Names = names! {
    "cfg" "cfg_select" "column" "compile_error" "concat" "env" "file" "include" "include_bytes"
    "include_str" "line" "matches" "module_path" "option_env" "stringify" "thread_local"
    "is_x86_feature_detected"
};

pub fn is_prelude_macro(name: Name) -> bool {
    EXPRESSION_MACROS.contains(&name) || OTHER_MACROS.contains(&name)
}

pub fn find(requirements: Requirements, name: Name) -> Option<&'static Requirement> {
    requirements.iter().find(|(own, _)| *own == name).map(|(_, requirement)| requirement)
}

impl StdPath {
    pub fn of_crate(name: Name) -> Option<StdPath> {
        const ALLOC: Name = Name::of("alloc");
        match name {
            word::STD => Some(StdPath::Std),
            word::CORE => Some(StdPath::Core),
            ALLOC => Some(StdPath::Alloc),
            _ => names!("proc_macro" "test").contains(&name).then_some(StdPath::Other(name)),
        }
    }

    pub fn child(self, name: Name) -> (StdPath, Option<&'static Requirement>) {
        const NOW: Name = Name::of("now");
        if let Some(&(.., child, needs)) = PLACES.iter().find(|it| it.1 == name && it.0 == self) {
            return (child, needs);
        }
        match (self, name) {
            (StdPath::Clock(now), NOW) => (StdPath::Panicking(now), None),
            (StdPath::Os, _) => (StdPath::Other(name), find(OS_MODULES, name)),
            (StdPath::Arch, _) => (StdPath::Other(name), find(ARCH_MODULES, name)),
            (StdPath::Atomic, _) if ATOMIC_TYPES.contains(&name) => {
                (StdPath::AtomicType, WIDE_ATOMIC_TYPES.contains(&name).then_some(&WIDE_ATOMICS))
            }
            _ => (StdPath::Other(name), None),
        }
    }

    /// Whether `#[macro_use]` on this crate brings in `name`, which is one of [`STD_MACROS`].
    pub fn exports_std_macro(self, name: Name) -> bool {
        self == StdPath::Std || self == StdPath::Alloc && names!("format" "vec").contains(&name)
    }

    /// Whether a glob import of this place brings in `name`; `None` if that is not known.
    pub fn offers(self, name: Name) -> Option<bool> {
        match self {
            StdPath::IoPrelude => Some(names!("Read" "Write" "BufRead" "Seek").contains(&name)),
            StdPath::Atomic if ATOMIC_TYPES.contains(&name) => Some(true),
            StdPath::Time | StdPath::Thread if self.child(name).0 != StdPath::Other(name) => {
                Some(true)
            }
            StdPath::Other(ORDERING) => {
                Some(ORDERINGS.contains(&name) || names!("Less" "Equal" "Greater").contains(&name))
            }
            _ => None,
        }
    }
}
