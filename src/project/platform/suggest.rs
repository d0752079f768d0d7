//! The targets that an unknown name may have meant.
//!
//! Every name is read as words, in the same terms whoever spelled it: `linux/ppc64el` reads as
//! `linux powerpc64le`. A target is a candidate if every word is true of it, by its cfgs or its own
//! name. The best tier wins, and then the target that adds least to what was written. So
//! `linux/arm64` is `aarch64-unknown-linux-gnu`, not its musl sibling and not Android. A name that is
//! understood and fits no target gets no suggestion, however close another looks.

use std::collections::BTreeSet;

use itertools::Itertools as _;
use strsim::damerau_levenshtein;

use super::{Catalogue, TargetSpec};

const MAX_NAME_BYTES: usize = 200;

/// What Debian, Go, Zig, LLVM, GCC and rustc write, and the words for it. They apply in this order.
const SYNONYMS: [(&[&str], &str); 32] = [
    (&["x86-64", "amd64", "x64"], "x86_64"),
    (&["386", "i386", "i486", "i686", "ia32"], "x86"),
    (&["arm64-32"], "arm64_32"),
    (&["arm64-v8", "arm64"], "aarch64"),
    (&["aarch64be", "arm64be"], "aarch64-be"),
    (&["armhf"], "armv7-eabihf"),
    (&["armel"], "armv5te-eabi"),
    (&["arm-v5", "armv5", "armv5tel"], "armv5te"),
    (&["arm-v6", "armv6", "armv6l"], "arm"),
    (&["arm-v7", "armv7a", "armv7l"], "armv7"),
    (&["ppc"], "powerpc"),
    (&["ppc64"], "powerpc64"),
    (&["ppc64el", "ppc64le"], "powerpc64le"),
    (&["mipsle"], "mipsel"),
    (&["mips64le"], "mips64el"),
    (&["riscv64gc"], "riscv64"),
    (&["loong64"], "loongarch64"),
    (&["wasm"], "wasm32"),
    // Android's names have `linux` in them, but `linux` alone does not mean Android.
    (&["linux-android"], "android"),
    (&["linux-androideabi"], "android-eabi"),
    (&["darwin", "macosx", "mac", "osx"], "macos"),
    (&["xros"], "visionos"),
    (&["maccatalyst"], "ios-macabi"),
    (&["simulator"], "sim"),
    (&["win", "win32", "win64"], "windows"),
    (&["mingw", "mingw32", "mingw64"], "windows-gnu"),
    (&["glibc"], "gnu"),
    (&["wasi-musl", "wasip1"], "wasi"),
    (&["unknown-unknown", "freestanding", "elf"], "none"),
    (&["js"], "wasm32-none"),
    (&["alpine"], "linux-musl"),
    // Vendors that say nothing about the platform.
    (&["unknown", "pc", "w64", "redhat", "suse", "portbld", "buildroot", "poky"], ""),
];

/// Words that go without saying.
const USUAL: [&str; 3] = ["none", "apple", "msvc"];

struct Candidate<'a> {
    spec: &'a TargetSpec,
    /// The words of its name.
    words: Vec<String>,
}

pub(super) struct Reader<'a> {
    catalogue: &'a Catalogue,
    candidates: Vec<Candidate<'a>>,
    /// Every word that is true of some target.
    known: BTreeSet<String>,
}

impl<'a> Reader<'a> {
    pub fn new(catalogue: &'a Catalogue) -> Self {
        let candidates: Vec<Candidate> =
            catalogue.specs().map(|spec| Candidate { spec, words: words(&spec.name) }).collect();
        let known = candidates.iter().flat_map(Candidate::traits).map(str::to_owned).collect();
        Reader { catalogue, candidates, known }
    }

    /// The names that fit `name` best, all equally well.
    pub fn meant_by(&self, name: &str) -> Vec<String> {
        if name.len() > MAX_NAME_BYTES {
            return Vec::new();
        }
        let name: String = name.to_lowercase().replace(['_', '/'], "-");
        let plain: String = name.split('-').map(|piece| self.without_version(piece)).join("-");
        let mut wanted: Vec<String> = words(&plain);
        if !wanted.iter().all(|word| self.known.contains(word)) {
            let is_close = |known: &&str| damerau_levenshtein(&name, &known.replace('_', "-")) <= 1;
            if let Some(close) = self.catalogue.names().find(is_close) {
                return vec![close.to_owned()];
            }
            wanted = words(&wanted.iter().map(|word| self.mended(word)).join("-"));
        }
        let fitting = self.candidates.iter().filter(|candidate| candidate.fits(&wanted));
        let meant: Vec<&Candidate> = fitting.min_set_by_key(|candidate| candidate.rank(&wanted));
        meant.iter().map(|candidate| self.with_version(&candidate.spec.name, &name)).collect()
    }

    /// `macosx` for `macosx14.0`. Digits after a processor are no version, but another processor.
    fn without_version<'p>(&self, piece: &'p str) -> &'p str {
        let stem: &str = piece.trim_end_matches(|c: char| c == '.' || c.is_ascii_digit());
        let can_have_one = |word: &String| {
            let mut versioned = self.catalogue.specs().filter(|spec| spec.scheme.is_some());
            versioned
                .any(|it| ["target_os", "target_env"].iter().any(|key| it.cfgs.value(key) == word))
        };
        if words(stem).first().is_some_and(can_have_one) { stem } else { piece }
    }

    /// A target's `name` with the version that was `written`, in the part that it was written for.
    fn with_version(&self, name: &str, written: &str) -> String {
        let spelled = |piece: &str| -> Option<String> {
            let stem: &str = Some(self.without_version(piece)).filter(|stem| *stem != piece)?;
            let mut parts =
                name.split('-').map(|it| if words(it) == words(stem) { piece } else { it });
            Some(parts.join("-"))
        };
        let is_valid = |name: &String| matches!(self.catalogue.resolve(name), Ok(Some(_)));
        written.split('-').filter_map(spelled).find(is_valid).unwrap_or_else(|| name.to_owned())
    }

    /// The nearest word that is at most a slip of the finger away. Other digits, or another first
    /// letter, make another word: `kfreebsd` is not FreeBSD.
    fn mended<'w>(&'w self, word: &'w str) -> &'w str {
        let digits = |word: &str| word.chars().filter(char::is_ascii_digit).collect::<String>();
        let is_close = |other: &&str| {
            other.chars().next() == word.chars().next()
                && digits(other) == digits(word)
                && damerau_levenshtein(other, word) <= 1
        };
        let foreign = SYNONYMS.iter().flat_map(|(theirs, _)| theirs.iter().copied());
        let close = self.known.iter().map(String::as_str).chain(foreign).filter(is_close);
        close.min_by_key(|other| *other != word).unwrap_or(word)
    }
}

impl Candidate<'_> {
    /// The words that are true of it.
    fn traits(&self) -> impl Iterator<Item = &str> {
        let processor: &str = self.words.first().map_or("", String::as_str);
        // `mips` is not `mipsel`, though that is its `target_arch`.
        let has_byte_order: bool = processor.ends_with("el") || processor.ends_with("le");
        let keys = ["target_os", "target_env", "target_abi"].into_iter();
        let keys = keys.chain((!has_byte_order).then_some("target_arch"));
        (self.words.iter().map(String::as_str))
            .chain(keys.map(|key| self.spec.cfgs.value(key)))
            .chain(processor.starts_with("thumb").then_some("thumb"))
    }

    fn has(&self, word: &str) -> bool {
        self.traits().any(|own| own == word)
    }

    /// Beside a system, as in `aarch64-macos-none`, the word `none` may say nothing.
    fn fits(&self, wanted: &[String]) -> bool {
        let names_system: bool = wanted.iter().any(|it| it == self.spec.cfgs.value("target_os"));
        !wanted.is_empty()
            && wanted.iter().all(|word| self.has(word) || (word == "none" && names_system))
    }

    /// Less is better.
    fn rank(&self, wanted: &[String]) -> impl Ord + use<> {
        let is_added = |word: &&String| !wanted.contains(word) && !USUAL.contains(&word.as_str());
        (
            !wanted.iter().all(|word| self.has(word)),
            self.spec.metadata.tier.unwrap_or(u8::MAX),
            !(self.has("linux") && self.has("gnu")),
            self.words.iter().filter(is_added).count(),
        )
    }
}

fn words(name: &str) -> Vec<String> {
    let mut text: String = format!("-{}-", name.replace('_', "-"));
    for (spellings, ours) in SYNONYMS {
        for theirs in spellings {
            text = text.replace(&format!("-{theirs}-"), &format!("-{ours}-"));
        }
    }
    text.split('-').filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::super::tests::CATALOGUE;
    use super::Reader;

    /// Each line is a name, and then all that it suggests.
    #[track_caller]
    fn assert_suggestions(table: &str) {
        let reader = Reader::new(&CATALOGUE);
        let wrong = table.trim().lines().filter_map(|line| {
            let mut names = line.split_whitespace();
            let written = names.next().unwrap();
            let meant = reader.meant_by(written);
            (!meant.iter().eq(names)).then(|| format!("{written} suggests {meant:?}"))
        });
        assert_eq!(wrong.collect::<Vec<String>>(), [""; 0]);
    }

    #[test]
    fn debians_names() {
        assert_suggestions(
            "x86_64-linux-gnu         x86_64-unknown-linux-gnu
             i386-linux-gnu           i686-unknown-linux-gnu
             arm-linux-gnueabihf      arm-unknown-linux-gnueabihf
             riscv64-linux-gnu        riscv64gc-unknown-linux-gnu
             mips64el-linux-gnuabi64  mips64el-unknown-linux-gnuabi64
             x86_64-linux-gnux32      x86_64-unknown-linux-gnux32
             amd64                    x86_64-unknown-linux-gnu
             arm64                    aarch64-unknown-linux-gnu
             armhf                    armv7-unknown-linux-gnueabihf
             armel                    armv5te-unknown-linux-gnueabi
             ppc64el                  powerpc64le-unknown-linux-gnu
             hurd-i386                i686-unknown-hurd-gnu",
        );
    }

    #[test]
    fn gos_names() {
        assert_suggestions(
            "linux/arm64    aarch64-unknown-linux-gnu
             linux/386      i686-unknown-linux-gnu
             linux/ppc64    powerpc64-unknown-linux-gnu
             linux/mipsle   mipsel-unknown-linux-gnu
             linux/mips64   mips64-unknown-linux-gnuabi64
             linux/loong64  loongarch64-unknown-linux-gnu
             linux/arm/v6   arm-unknown-linux-gnueabi arm-unknown-linux-gnueabihf
             linux/arm/v7   armv7-unknown-linux-gnueabi armv7-unknown-linux-gnueabihf
             android/arm64  aarch64-linux-android
             darwin/amd64   x86_64-apple-darwin
             ios/arm64      aarch64-apple-ios
             js/wasm        wasm32-unknown-unknown
             wasip1/wasm    wasm32-wasip1
             windows_amd64  x86_64-pc-windows-msvc",
        );
    }

    #[test]
    fn zigs_names() {
        assert_suggestions(
            "aarch64-macos          aarch64-apple-darwin
             aarch64-macos-none     aarch64-apple-darwin
             x86_64-windows-gnu     x86_64-pc-windows-gnu
             aarch64-windows-gnu    aarch64-pc-windows-gnullvm
             x86-linux-musl         i686-unknown-linux-musl
             x86_64-linux-none      x86_64-unknown-linux-none
             x86_64-linux-gnu.2.17  x86_64-unknown-linux-gnu.2.17
             x86_64-linux.5.10-gnu  x86_64-unknown-linux-gnu
             wasm32-freestanding    wasm32-unknown-unknown
             x86_64-freestanding    x86_64-unknown-none
             wasm32-wasi            wasm32-wasip1
             wasm32-wasi-musl       wasm32-wasip1",
        );
    }

    #[test]
    fn llvms_names() {
        assert_suggestions(
            "arm64-apple-darwin         aarch64-apple-darwin
             arm64-apple-macosx14.0     aarch64-apple-macosx14.0
             arm64-apple-ios-simulator  aarch64-apple-ios-sim
             x86_64-pc-linux-gnu        x86_64-unknown-linux-gnu
             x86_64-alpine-linux-musl   x86_64-unknown-linux-musl
             x86_64-w64-mingw32         x86_64-pc-windows-gnu
             armv7a-linux-androideabi   armv7-linux-androideabi
             arm-none-linux-gnueabihf   arm-unknown-linux-gnueabihf
             aarch64-none-elf           aarch64-unknown-none
             wasm32                     wasm32-unknown-unknown",
        );
    }

    #[test]
    fn a_system_alone_favours_no_processor() {
        assert_suggestions(
            "windows  aarch64-pc-windows-msvc i686-pc-windows-msvc x86_64-pc-windows-msvc",
        );
    }

    #[test]
    fn typos() {
        assert_suggestions(
            "wasm32-unknown-unknwon    wasm32-unknown-unknown
             x86_46-unknown-linux-gnu  x86_64-unknown-linux-gnu
             x86_64-unknown-linuxgnu   x86_64-unknown-linux-gnu
             X86_64-Apple-Darwin       x86_64-apple-darwin
             x86_64-linux-msul         x86_64-unknown-linux-musl
             linxu/amd64               x86_64-unknown-linux-gnu",
        );
    }

    #[test]
    fn a_platform_that_rustc_lacks_suggests_no_other() {
        assert_suggestions(
            "plan9/amd64
             x86_64-unknown-plan9
             kfreebsd-amd64
             sh4-linux-gnu
             hppa-unknown-linux-gnu
             sparc64-unknown-linux-musl
             powerpcle-unknown-linux-gnu
             mips64-unknown-linux-gnuabin32
             mips-unknown-netbsd
             riscv64gc-pc-windows-msvc
             riscv128-linux
             unknown
             my-board",
        );
    }

    #[test]
    fn every_target_is_found_from_its_own_words() {
        let reader = Reader::new(&CATALOGUE);
        for name in CATALOGUE.names().filter(|name| name.contains("-unknown-")) {
            let meant = reader.meant_by(&name.replacen("-unknown-", "/", 1));
            assert!(meant.iter().any(|one| one == name), "{name}: {meant:?}");
        }
    }
}
