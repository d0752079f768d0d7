//! What the standard library holds, as far as it differs between targets.

use crate::targets::source::cfg::CrateCfgs;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::panics::PanickingFunction;
use crate::targets::source::proof::ProofKind;
use crate::targets::source::syntax::word::names;
use crate::targets::source::syntax::{Name, word};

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
    /// `Instant` or `SystemTime`, by its function `now`.
    Clock(PanickingFunction),
    Panicking(PanickingFunction),
    /// Anything else, by its last name.
    Other(Name),
}

/// What a target needs, for some part of the standard library to exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StdRequirement {
    /// One of these cfgs, and the targets that they stand for.
    System(&'static [&'static str], &'static str),
    Processor(&'static [&'static str], &'static str),
    CompareAndSwap,
    WideAtomics,
}

macro_rules! requirements {
    ($kind:ident: $($name:literal => [$($cfg:literal),*] $who:literal;)*) => {
        &[$((Name::of($name), StdRequirement::$kind(&[$($cfg),*], $who))),*]
    };
}

const OS_MODULES: &[(Name, StdRequirement)] = requirements! { System:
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

const ARCH_MODULES: &[(Name, StdRequirement)] = requirements! { Processor:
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

const DETECTION_MACROS: &[(Name, StdRequirement)] = requirements! { Processor:
    "is_x86_feature_detected" => ["target_arch=x86", "target_arch=x86_64"] "x86";
    "is_aarch64_feature_detected" => ["target_arch=aarch64", "target_arch=arm64ec"] "64-bit Arm";
};

const ATOMIC_TYPES: &[Name] = names! {
    "AtomicBool" "AtomicPtr" "AtomicUsize" "AtomicIsize" "AtomicU8" "AtomicI8" "AtomicU16"
    "AtomicI16" "AtomicU32" "AtomicI32" "AtomicU64" "AtomicI64"
};

const WIDE_ATOMIC_TYPES: &[Name] = names!("AtomicU64" "AtomicI64");

/// The methods that only targets with compare-and-swap have.
pub const ATOMIC_METHODS: &[Name] = names! {
    "compare_exchange" "compare_exchange_weak" "compare_and_swap" "fetch_add" "fetch_sub"
    "fetch_and" "fetch_nand" "fetch_or" "fetch_xor" "fetch_max" "fetch_min" "fetch_update" "swap"
};

pub const ORDERINGS: &[Name] = names!("Ordering" "Relaxed" "Acquire" "Release" "AcqRel" "SeqCst");

pub const PRIMITIVES: &[Name] = names! {
    "bool" "char" "str" "u8" "u16" "u32" "u64" "u128" "usize" "i8" "i16" "i32" "i64" "i128" "isize"
    "f16" "f32" "f64" "f128"
};

/// The prelude of `core`, in any edition.
pub const PRELUDE: &[Name] = names! {
    "Copy" "Send" "Sized" "Sync" "Unpin" "Drop" "Fn" "FnMut" "FnOnce" "AsyncFn" "AsyncFnMut"
    "AsyncFnOnce" "drop" "size_of" "size_of_val" "align_of" "align_of_val" "Clone" "PartialEq"
    "PartialOrd" "Eq" "Ord" "AsRef" "AsMut" "Into" "From" "Default" "Iterator" "Extend"
    "IntoIterator" "DoubleEndedIterator" "ExactSizeIterator" "Option" "Some" "None" "Result" "Ok"
    "Err" "TryFrom" "TryInto" "FromIterator" "Future" "IntoFuture" "Debug" "Hash" "derive" "test"
    "global_allocator" "rustfmt" "clippy"
};

/// What the prelude of `std` adds.
pub const STD_PRELUDE: &[Name] = names!("Box" "String" "ToString" "ToOwned" "Vec");

/// The macros that the prelude of `std` adds.
pub const STD_MACROS: &[Name] = names! {
    "dbg" "eprint" "eprintln" "format" "print" "println" "thread_local" "vec"
    "is_x86_feature_detected"
};

/// Macros whose arguments are expressions.
pub const EXPRESSION_MACROS: &[Name] = names! {
    "assert" "assert_eq" "assert_ne" "debug_assert" "debug_assert_eq" "debug_assert_ne" "print"
    "println" "eprint" "eprintln" "format" "format_args" "write" "writeln" "panic" "unreachable"
    "todo" "unimplemented" "vec" "dbg" "try" "addr_of" "addr_of_mut" "pin" "ready"
};

/// The other macros that are always in scope.
pub const OTHER_MACROS: &[Name] = names! {
    "cfg" "cfg_select" "column" "compile_error" "concat" "env" "file" "include" "include_bytes"
    "include_str" "line" "matches" "module_path" "option_env" "stringify" "thread_local"
    "is_x86_feature_detected"
};

pub fn is_prelude_macro(name: Name) -> bool {
    EXPRESSION_MACROS.contains(&name) || OTHER_MACROS.contains(&name)
}

pub fn macro_requirement(name: Name) -> Option<StdRequirement> {
    find(DETECTION_MACROS, name)
}

fn find(requirements: &[(Name, StdRequirement)], name: Name) -> Option<StdRequirement> {
    requirements.iter().find(|(own, _)| *own == name).map(|(_, requirement)| *requirement)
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

    pub fn child(self, name: Name) -> (StdPath, Option<StdRequirement>) {
        const OS: Name = Name::of("os");
        const ARCH: Name = Name::of("arch");
        const SYNC: Name = Name::of("sync");
        const TASK: Name = Name::of("task");
        const WAKE: Name = Name::of("Wake");
        const ATOMIC: Name = Name::of("atomic");
        const IO: Name = Name::of("io");
        const PRELUDE: Name = Name::of("prelude");
        const TIME: Name = Name::of("time");
        const INSTANT: Name = Name::of("Instant");
        const SYSTEM_TIME: Name = Name::of("SystemTime");
        const NOW: Name = Name::of("now");
        const THREAD: Name = Name::of("thread");
        const SPAWN: Name = Name::of("spawn");
        const SLEEP: Name = Name::of("sleep");
        match (self, name) {
            (StdPath::Std, TIME) => (StdPath::Time, None),
            (StdPath::Time, INSTANT) => (StdPath::Clock(PanickingFunction::InstantNow), None),
            (StdPath::Time, SYSTEM_TIME) => {
                (StdPath::Clock(PanickingFunction::SystemTimeNow), None)
            }
            (StdPath::Clock(now), NOW) => (StdPath::Panicking(now), None),
            (StdPath::Std, THREAD) => (StdPath::Thread, None),
            (StdPath::Thread, SPAWN) => (StdPath::Panicking(PanickingFunction::Spawn), None),
            (StdPath::Thread, SLEEP) => (StdPath::Panicking(PanickingFunction::Sleep), None),
            (StdPath::Std, OS) => (StdPath::Os, None),
            (StdPath::Std, IO) => (StdPath::Io, None),
            (StdPath::Io, PRELUDE) => (StdPath::IoPrelude, None),
            (StdPath::Std | StdPath::Core, ARCH) => (StdPath::Arch, None),
            (StdPath::Std | StdPath::Core, SYNC) => (StdPath::Sync, None),
            (StdPath::Sync, ATOMIC) => (StdPath::Atomic, None),
            (StdPath::Alloc, TASK) => (StdPath::AllocTask, None),
            (StdPath::Alloc, SYNC) | (StdPath::AllocTask, WAKE) => {
                (StdPath::Other(name), Some(StdRequirement::CompareAndSwap))
            }
            (StdPath::Os, _) => (StdPath::Other(name), find(OS_MODULES, name)),
            (StdPath::Arch, _) => (StdPath::Other(name), find(ARCH_MODULES, name)),
            (StdPath::Atomic, _) if ATOMIC_TYPES.contains(&name) => (
                StdPath::AtomicType,
                WIDE_ATOMIC_TYPES.contains(&name).then_some(StdRequirement::WideAtomics),
            ),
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
            StdPath::Other(last) if last == ORDERINGS[0] => Some(
                ORDERINGS[1..].contains(&name) || names!("Less" "Equal" "Greater").contains(&name),
            ),
            _ => None,
        }
    }
}

impl StdRequirement {
    pub fn may_be_met(self, crate_cfgs: &CrateCfgs<'_>) -> ConfigSet {
        match self {
            StdRequirement::System(cfgs, _) | StdRequirement::Processor(cfgs, _) => {
                crate_cfgs.may_have(cfgs)
            }
            StdRequirement::CompareAndSwap => crate_cfgs.may_have(&["target_has_atomic=ptr"]),
            // A 64-bit target may load and store them without compare-and-swap.
            StdRequirement::WideAtomics => {
                crate_cfgs.may_have(&["target_has_atomic=64", "target_pointer_width=64"])
            }
        }
    }

    pub fn kind(self) -> ProofKind {
        match self {
            StdRequirement::System(..) | StdRequirement::Processor(..) => ProofKind::StdItem,
            StdRequirement::CompareAndSwap | StdRequirement::WideAtomics => ProofKind::Atomics,
        }
    }

    pub fn explanation(self) -> String {
        match self {
            StdRequirement::System(_, who) | StdRequirement::Processor(_, who) => {
                format!("exists only on {who}")
            }
            StdRequirement::CompareAndSwap => "needs atomic compare-and-swap".to_owned(),
            StdRequirement::WideAtomics => "needs 64-bit atomics".to_owned(),
        }
    }
}
