//! Splits a target's name into words, in rustc's terms whoever spelled it.
//!
//! `linux/ppc64le` reads as `linux powerpc64 little`, and `arm-linux-gnueabihf` as
//! `arm linux gnu eabihf`. Which words are processors, systems and environments is the catalogue's to say.

use std::collections::BTreeSet;

use super::Catalogue;

/// Words that Debian, Go, Zig, LLVM and GCC have for what rustc calls otherwise.
const SYNONYMS: [(&[&str], &[&str]); 24] = [
    (&["amd64", "x64"], &["x86_64"]),
    (&["386", "i386", "i486", "ia32"], &["x86"]),
    (&["arm64"], &["aarch64"]),
    (&["armhf"], &["armv7", "eabihf"]),
    (&["armel"], &["armv5te", "eabi"]),
    (&["armv5", "armv5tel"], &["armv5te"]),
    (&["armv6l"], &["armv6"]),
    (&["armv7l"], &["armv7"]),
    (&["ppc"], &["powerpc"]),
    (&["ppc64"], &["powerpc64"]),
    (&["loong64"], &["loongarch64"]),
    (&["wasm"], &["wasm32"]),
    (&["be"], &["big"]),
    (&["darwin", "macosx", "mac", "osx"], &["macos"]),
    (&["xros"], &["visionos"]),
    (&["maccatalyst"], &["ios", "macabi"]),
    (&["simulator"], &["sim"]),
    (&["win", "win32", "win64"], &["windows"]),
    (&["mingw", "mingw32", "mingw64"], &["windows", "gnu"]),
    (&["glibc"], &["gnu"]),
    (&["freestanding", "elf"], &["none"]),
    (&["js"], &["wasm32", "none"]),
    (&["alpine"], &["linux", "musl"]),
    // Vendors that say nothing about the platform.
    (&["unknown", "pc", "w64", "redhat", "suse", "portbld", "buildroot", "poky"], &[]),
];

const BYTE_ORDERS: [(&str, &str); 4] =
    [("el", "little"), ("le", "little"), ("eb", "big"), ("be", "big")];

/// The values that the catalogue's targets have for the cfgs that a name speaks of.
pub struct Vocabulary<'a> {
    processors: BTreeSet<&'a str>,
    systems: BTreeSet<&'a str>,
    /// Environments and ABIs.
    details: BTreeSet<&'a str>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(catalogue: &'a Catalogue) -> Self {
        let mut details = &catalogue.values("target_env") | &catalogue.values("target_abi");
        details.remove("");
        Vocabulary {
            processors: catalogue.values("target_arch"),
            systems: catalogue.values("target_os"),
            details,
        }
    }

    pub fn is_system(&self, word: &str) -> bool {
        self.systems.contains(word)
    }

    pub fn words(&self, name: &str) -> Vec<String> {
        let pieces = pieces(name);
        let mut words: Vec<String> =
            pieces.iter().flat_map(|piece| self.translate(piece)).collect();
        // In the last place, `unknown` is no vendor but the lack of a system.
        if pieces.len() > 1 && pieces.last().is_some_and(|last| last == "unknown") {
            words.push("none".to_owned());
        }
        words
    }

    /// The words in one of the [`pieces`] of a name.
    pub fn translate(&self, piece: &str) -> Vec<String> {
        let synonym = |word: &str| -> Vec<String> {
            match SYNONYMS.iter().find(|(theirs, _)| theirs.contains(&word)) {
                Some((_, ours)) => ours.iter().map(|&word| word.to_owned()).collect(),
                None => vec![word.to_owned()],
            }
        };
        let whole = synonym(piece);
        if whole != [piece] {
            return whole;
        }
        for (suffix, order) in BYTE_ORDERS {
            let stem = piece.strip_suffix(suffix).map(synonym).unwrap_or_default();
            if let [processor] = stem.as_slice()
                && self.processors.contains(processor.as_str())
            {
                return vec![processor.clone(), order.to_owned()];
            }
        }
        // `gnueabihf`, `androideabi` and `wasip1` are two words each.
        let halves = self.systems.iter().chain(&self.details).find_map(|&first| {
            let second = self.details.get(piece.strip_prefix(first)?)?;
            Some(vec![first.to_owned(), (*second).to_owned()])
        });
        halves.unwrap_or(whole)
    }
}

/// Every word that [`Vocabulary::translate`] replaces.
pub fn foreign_words() -> impl Iterator<Item = &'static str> {
    SYNONYMS.iter().flat_map(|(theirs, _)| theirs.iter().copied())
}

/// What lies between the separators, in lower case.
pub fn pieces(name: &str) -> Vec<String> {
    let mut pieces: Vec<String> = Vec::new();
    for piece in name.to_lowercase().split(['-', '_', '/']).filter(|piece| !piece.is_empty()) {
        // Some processors have a separator inside: `x86_64`, `linux/arm/v7`.
        match (pieces.last_mut(), piece) {
            (Some(last), "64" | "64h") if last == "x86" => *last += &format!("_{piece}"),
            (Some(last), "32") if last == "arm64" => *last += "_32",
            (Some(last), "v5" | "v6" | "v7") if last == "arm" => *last += piece,
            (Some(last), "v8") if last == "arm64" => {}
            _ => pieces.push(piece.to_owned()),
        }
    }
    pieces
}
