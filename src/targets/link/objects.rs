//! Reads the symbols of objects, archives and linked files, and writes stubs.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use object::read::archive::ArchiveFile;
use object::read::elf::{ElfFile, FileHeader};
use object::{BinaryFormat, ComdatKind, Endianness, File, SymbolFlags, SymbolKind, SymbolScope};
use object::{Object as _, ObjectSection as _, ObjectSymbol as _, write};

use super::{Plan, messages};
use crate::project::platform::SystemVersion;

/// What some inputs of a link say about its undefined symbols.
#[derive(Default)]
pub struct References {
    /// With the stem of the first object that refers to each in this way, if rustc made it.
    pub strong: HashMap<String, Option<String>>,
    pub weak: HashSet<String>,
    /// Those of a `raw-dylib`, which the stand-in for dlltool has listed.
    pub imported: HashSet<String>,
    /// Those that an object for Windows asks for by itself.
    pub libraries: BTreeSet<String>,
}

impl References {
    pub fn of(files: &[PathBuf], wanted: &HashSet<&str>, plan: &Plan) -> References {
        let mut found = References::default();
        for path in files {
            let bytes: Vec<u8> = std::fs::read(path).unwrap_or_default();
            let Ok(archive) = ArchiveFile::parse(&*bytes) else {
                found.add(&path.to_string_lossy(), &bytes, wanted, plan);
                continue;
            };
            for member in archive.members().flatten() {
                let data: &[u8] = member.data(&*bytes).unwrap_or_default();
                found.add(&String::from_utf8_lossy(member.name()), data, wanted, plan);
            }
        }
        found
    }

    fn add(&mut self, file: &str, data: &[u8], wanted: &HashSet<&str>, plan: &Plan) {
        if file.ends_with(".def") {
            let text = String::from_utf8_lossy(data);
            let names = text.lines().filter_map(|line| line.split(' ').next());
            self.imported.extend(names.map(|name| plan.plain(name).to_owned()));
        }
        let Ok(object) = File::parse(data) else { return };
        let directives = object.section_by_name(".drectve").and_then(|it| it.data().ok());
        let directives: String =
            String::from_utf8_lossy(directives.unwrap_or_default()).to_lowercase();
        let asked =
            directives.split("defaultlib:").skip(1).filter_map(|it| it.split_whitespace().next());
        self.libraries.extend(
            asked.map(|it| it.trim_matches(['"', '\0']).trim_end_matches(".lib").to_owned()),
        );
        for symbol in object.symbols().filter(|it| it.is_undefined()) {
            let name: &str = plan.plain(symbol.name().unwrap_or_default());
            if wanted.contains(name) && symbol.is_weak() {
                self.weak.insert(name.to_owned());
            } else if wanted.contains(name) {
                let first = self.strong.entry(name.to_owned()).or_default();
                *first = first.take().or(messages::stem(file).map(str::to_owned));
            }
        }
    }
}

/// An object for Windows that defines each name in a section of its own, which a link can remove.
pub fn stubs<'a>(names: impl Iterator<Item = &'a str>, inputs: &[PathBuf]) -> Result<Vec<u8>> {
    let kind = |path: &PathBuf| {
        let bytes: Vec<u8> = std::fs::read(path).ok()?;
        File::parse(&*bytes).ok().map(|it| (it.architecture(), it.sub_architecture()))
    };
    let (processor, variant) = inputs.iter().find_map(kind).context("no input is an object")?;
    let mut object = write::Object::new(BinaryFormat::Coff, processor, Endianness::Little);
    object.set_sub_architecture(variant);
    object.set_mangling(write::Mangling::None);
    for name in names {
        let section = object.add_subsection(write::StandardSection::Data, b"stub");
        object.section_symbol(section);
        let symbol = object.add_symbol(write::Symbol {
            name: name.into(),
            value: 0,
            size: 0,
            kind: SymbolKind::Data,
            scope: SymbolScope::Linkage,
            weak: false,
            section: write::SymbolSection::Undefined,
            flags: SymbolFlags::None,
        });
        // lld fills in a few structures that the C runtime defines.
        object.add_symbol_data(symbol, section, &[0; 64], 16);
        object.add_comdat(write::Comdat { kind: ComdatKind::Any, symbol, sections: vec![section] });
    }
    Ok(object.write()?)
}

/// The names of all that a linked file has kept.
pub fn symbols_in(file: &Path) -> HashSet<String> {
    let bytes: Vec<u8> = std::fs::read(file).unwrap_or_default();
    let Ok(object) = File::parse(&*bytes) else { return HashSet::new() };
    object.symbols().filter_map(|it| it.name().ok().map(str::to_owned)).collect()
}

/// The oldest glibc that loads a linked file. `None` if it needs none.
pub fn needed_glibc(bytes: &[u8]) -> Option<SystemVersion> {
    let names: Vec<&[u8]> = match File::parse(bytes).ok()? {
        File::Elf32(file) => needed_versions(&file)?,
        File::Elf64(file) => needed_versions(&file)?,
        _ => return None,
    };
    let numbers = names.iter().filter_map(|it| str::from_utf8(it).ok()?.strip_prefix("GLIBC_"));
    // This one stands for a kind of relocation.
    let numbers = numbers.map(|it| if it == "ABI_DT_RELR" { "2.36" } else { it });
    numbers.filter_map(|it| SystemVersion::parse(it).ok()).max_by(SystemVersion::compare)
}

fn needed_versions<'a, Header: FileHeader>(file: &ElfFile<'a, Header>) -> Option<Vec<&'a [u8]>> {
    let (sections, endian, data) = (file.elf_section_table(), file.endian(), file.data());
    let (libraries, link) = sections.gnu_verneed(endian, data).ok()??;
    let strings = sections.strings(endian, data, link).ok()?;
    let versions = libraries.flatten().flat_map(|(_, versions)| versions.flatten());
    let strong =
        versions.filter(|it| !it.vna_flags.get(endian).contains(object::elf::VER_FLG_WEAK));
    Some(strong.filter_map(|it| it.name(endian, strings).ok()).collect())
}
