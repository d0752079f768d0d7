//! The targets that an unknown name may have meant.
//!
//! The name is read as [words](super::words). A target is a candidate if every word is true of it, by
//! its cfgs or its own name. The best tier wins, and then the target that adds least to what was
//! written. So `linux/arm64` is `aarch64-unknown-linux-gnu`, not its musl sibling and not Android.
//! A name that is understood and fits no target gets no suggestion, however close another looks.

use std::collections::BTreeSet;

use super::words::{Vocabulary, foreign_words, pieces};
use super::{Catalogue, TargetSpec};

const MAX_NAME_BYTES: usize = 200;
/// More edits than these can turn one platform's name into another's.
const MAX_TYPOS: usize = 2;

const DESCRIBING_KEYS: [&str; 6] =
    ["target_arch", "target_os", "target_env", "target_abi", "target_vendor", "target_endian"];

/// Words that go without saying.
const USUAL: [&str; 5] = ["none", "apple", "msvc", "p1", "abi64"];
/// What `x86`, `riscv32` and `riscv64` mean where a system has several.
const USUAL_PROCESSORS: [&str; 3] = ["i686", "riscv32gc", "riscv64gc"];

/// A processor as it is written, and a name that rustc has for it on some systems.
const SAME_PROCESSOR: [(&str, &str); 3] =
    [("armv6", "arm"), ("armv7", "armv7a"), ("armv7a", "armv7")];

struct Candidate<'a> {
    spec: &'a TargetSpec,
    /// The words of its name.
    words: Vec<String>,
}

/// What a name asks for.
#[derive(Default)]
struct Description {
    words: BTreeSet<String>,
    systems: BTreeSet<String>,
    /// As in `x86_64-linux-none`, where `none` is not the system.
    has_spare_none: bool,
    /// A name of one piece, such as `amd64`, is one of Debian's.
    prefers_linux: bool,
    /// A piece that ends in a version, and that piece without it.
    versioned: Option<(String, String)>,
}

struct Reader<'a> {
    catalogue: &'a Catalogue,
    vocabulary: Vocabulary<'a>,
    candidates: Vec<Candidate<'a>>,
    /// Every word that is true of some target.
    known: BTreeSet<String>,
}

impl Catalogue {
    /// The names that fit `name` best, all equally well.
    pub(super) fn meant_by(&self, name: &str) -> Vec<String> {
        if name.len() > MAX_NAME_BYTES {
            return Vec::new();
        }
        Reader::new(self).meant_by(name)
    }
}

impl<'a> Reader<'a> {
    fn new(catalogue: &'a Catalogue) -> Self {
        let vocabulary = Vocabulary::new(catalogue);
        let candidates: Vec<Candidate> = (catalogue.specs().iter())
            .map(|spec| Candidate { spec, words: vocabulary.words(&spec.name) })
            .collect();
        let known = candidates.iter().flat_map(Candidate::traits).map(str::to_owned).collect();
        Reader { catalogue, vocabulary, candidates, known }
    }

    fn meant_by(&self, name: &str) -> Vec<String> {
        let understood = self.describe(name, false);
        if understood.is_none() {
            let lower = name.to_lowercase();
            let distance = |known: &&str| strsim::damerau_levenshtein(&lower, known);
            let close = least(
                self.catalogue.names().filter(|known| distance(known) <= MAX_TYPOS),
                distance,
            );
            if !close.is_empty() {
                return close.into_iter().map(str::to_owned).collect();
            }
        }
        let Some(wanted) = understood.or_else(|| self.describe(name, true)) else {
            return Vec::new();
        };
        let fitting = self.candidates.iter().filter(|candidate| candidate.fits(&wanted));
        let spell = |candidate: &Candidate| {
            let versioned = self.with_version(candidate.spec, &wanted);
            let valid =
                versioned.filter(|name| matches!(self.catalogue.resolve(name), Ok(Some(_))));
            valid.unwrap_or_else(|| candidate.spec.name.clone())
        };
        least(fitting, |candidate| candidate.rank(&wanted)).into_iter().map(spell).collect()
    }

    /// `None` unless every piece of the name is understood.
    fn describe(&self, name: &str, mend_typos: bool) -> Option<Description> {
        let mut pieces = pieces(name);
        let mut wanted = Description { prefers_linux: pieces.len() == 1, ..Default::default() };
        for piece in pieces.iter_mut().filter(|piece| !self.understands(piece)) {
            if let Some(stem) = self.without_version(piece) {
                wanted.versioned = Some((piece.clone(), stem.clone()));
                *piece = stem;
            } else if mend_typos {
                *piece = self.mended(piece)?;
            } else {
                return None;
            }
        }
        wanted.words = self.vocabulary.words(&pieces.join("-")).into_iter().collect();
        let systems = wanted.words.iter().filter(|word| self.vocabulary.is_system(word));
        wanted.systems = systems.cloned().collect();
        if wanted.systems.len() > 1 {
            wanted.systems.remove("none");
            wanted.has_spare_none = wanted.words.remove("none");
        }
        // Zig names the C library of WASI, and rustc does not.
        if wanted.systems.contains("wasi") {
            wanted.words.remove("musl");
        }
        // A processor without a suffix has the byte order of its namesakes: `mips` is not `mipsel`.
        if !wanted.words.contains("big") && !wanted.words.contains("little") {
            let namesake = self.candidates.iter().map(|candidate| candidate.spec).find(|spec| {
                spec.name.split('-').next().is_some_and(|first| wanted.words.contains(first))
            });
            wanted.words.extend(namesake.map(|spec| spec.cfgs.value("target_endian").to_owned()));
        }
        (!wanted.words.is_empty()).then_some(wanted)
    }

    fn understands(&self, piece: &str) -> bool {
        self.vocabulary.translate(piece).iter().all(|word| self.known.contains(word))
    }

    /// `macosx` for `macosx14.0`. Digits after a processor are no version, but another processor.
    fn without_version(&self, piece: &str) -> Option<String> {
        let stem = piece.trim_end_matches(|c: char| c == '.' || c.is_ascii_digit());
        let words = self.vocabulary.translate(stem);
        let can_have_one = |word: &String| {
            let mut versioned = self.candidates.iter().filter(|it| it.spec.scheme.is_some());
            versioned
                .any(|it| ["target_os", "target_env"].map(|key| it.value(key)).contains(&&**word))
        };
        (words.first().is_some_and(can_have_one) && self.understands(stem)).then(|| stem.to_owned())
    }

    /// The one word that is a slip of the finger away. Other digits, or another first letter,
    /// make another word: `kfreebsd` is not FreeBSD.
    fn mended(&self, piece: &str) -> Option<String> {
        let digits = |word: &str| word.chars().filter(char::is_ascii_digit).collect::<String>();
        let mut close: BTreeSet<String> = self.known.clone();
        close.extend(self.candidates.iter().flat_map(|candidate| pieces(&candidate.spec.name)));
        close.extend(foreign_words().map(str::to_owned));
        close.retain(|word| {
            word.chars().next() == piece.chars().next()
                && digits(word) == digits(piece)
                && strsim::damerau_levenshtein(word, piece) == 1
        });
        close.pop_first().filter(|_| close.is_empty())
    }

    /// The target's name, with the version that was written in the part that it was written for.
    fn with_version(&self, spec: &TargetSpec, wanted: &Description) -> Option<String> {
        let (written, stem) = wanted.versioned.as_ref()?;
        let carrier = self.vocabulary.translate(stem);
        let parts = spec.name.split('-').map(|part| {
            if self.vocabulary.translate(part) == carrier { written.as_str() } else { part }
        });
        Some(parts.collect::<Vec<&str>>().join("-"))
    }
}

impl Candidate<'_> {
    fn value(&self, key: &str) -> &str {
        match (key, self.spec.cfgs.value(key)) {
            ("target_os", "unknown") => "none",
            (_, value) => value,
        }
    }

    /// The words that are true of it.
    fn traits(&self) -> impl Iterator<Item = &str> {
        // `thumb` for `thumbv7em`.
        let family = self.words.first().and_then(|first| first.split_once('v'));
        let family = family.filter(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()));
        (self.words.iter().map(String::as_str))
            .chain(DESCRIBING_KEYS.map(|key| self.value(key)))
            .chain(family.map(|(family, _)| family))
            .filter(|word| !word.is_empty())
    }

    fn fits(&self, wanted: &Description) -> bool {
        let is_true = |word: &String| {
            self.traits().any(|own| own == word)
                || self.words.iter().any(|own| SAME_PROCESSOR.contains(&(word, own)))
        };
        // Android's names have `linux` in them, but `linux` alone does not mean Android.
        (wanted.systems.is_empty() || wanted.systems.contains(self.value("target_os")))
            && wanted.words.iter().all(is_true)
    }

    /// Less is better.
    fn rank(&self, wanted: &Description) -> impl Ord + use<> {
        let is_linux = self.value("target_os") == "linux";
        let names_processor = wanted.words.contains(self.value("target_arch"));
        let is_usual = |word: &str| {
            USUAL.contains(&word) || (names_processor && USUAL_PROCESSORS.contains(&word))
        };
        let is_added = |word: &&String| !wanted.words.contains(*word) && !is_usual(word);
        (
            wanted.has_spare_none && !self.words.iter().any(|word| word == "none"),
            self.spec.metadata.tier.unwrap_or(u8::MAX),
            wanted.prefers_linux && !is_linux,
            is_linux && self.value("target_env") != "gnu",
            self.words.iter().filter(is_added).count(),
        )
    }
}

/// The items that share the least key.
fn least<T, K: Ord>(items: impl Iterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    let best = items.iter().map(&key).min();
    items.retain(|item| Some(key(item)) == best);
    items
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
