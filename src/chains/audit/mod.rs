//! `audit-json`: each chain, then each of its records.

mod checkout;
mod history;
mod profile;
mod sampling;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use anyhow::{Result, bail};
use serde::Serialize;

pub use checkout::Checkout;
pub use history::History;

use super::catalog::{At, Catalog};
use super::fault::Stage;
use super::guards::Verdicts;
use super::records::{Input, expand};
use super::session::Session;
use super::worker::Purpose;
use crate::report::text::count;
use crate::report::{Code, Level, Location, Outcome, Reporter, Shell};

pub struct Audit {
    pub catalog: Catalog,
    /// The chains to audit.
    pub chains: Vec<usize>,
    /// Read in place of the fixtures and the rejects, if there are any.
    pub files: Vec<Input>,
    /// How many records to generate for each version.
    pub generate: Option<u32>,
    pub history: Option<History>,
}

/// The fields of the summary line.
#[derive(Default, Serialize)]
struct Totals {
    chains: usize,
    files: usize,
    /// Of the fixtures, or of the files that stand in for them.
    records: usize,
    refused: usize,
    rejects: usize,
    generated: usize,
}

struct Auditor<'a> {
    session: Session<'a>,
    totals: Totals,
    /// How many records and nested values came with each version.
    found: BTreeMap<At, usize>,
    verdicts: Verdicts,
}

impl Audit {
    pub fn run(mut self, reporter: Reporter, shell: &Shell) -> Result<Outcome> {
        let everyone = self.catalog.of_packages(|_| true);
        let past = self.history.map(|history| history.join(&mut self.catalog, &self.chains));
        let session = Session::start(&self.catalog, reporter, shell)?;
        let mut auditor = Auditor {
            session,
            totals: Totals::default(),
            found: BTreeMap::new(),
            verdicts: Verdicts::default(),
        };

        let sound = auditor.sound_chains(&self.chains)?;
        let mut covered: BTreeSet<usize> = BTreeSet::new();
        for &chain in &sound {
            shell.status("Auditing", format!("chain `{}`", self.catalog.chains[chain].name));
            if !self.files.is_empty() {
                auditor.read(chain, &self.files, Purpose::Audit)?;
            } else if self.catalog.has_fixtures(chain) {
                covered.extend(auditor.fixtures(chain)?.then_some(chain));
            } else if self.catalog.is_nested_in(chain, &sound) {
                covered.insert(chain);
            } else if !self.catalog.is_nested_in(chain, &everyone) || self.chains == [chain] {
                auditor.lacks_fixtures(chain)?;
            }
            if let Some(records) = self.generate {
                auditor.generate(chain, records)?;
            }
        }
        // Chains that are only nested in each other have no record between them.
        if auditor.totals.files == 0 && !covered.is_empty() {
            std::mem::take(&mut covered)
                .into_iter()
                .try_for_each(|chain| auditor.lacks_fixtures(chain))?;
        }
        if let Some(past) = past {
            past.compare(&mut auditor, &sound, self.generate)?;
        }
        auditor.finish(&sound, &covered)
    }
}

impl Auditor<'_> {
    /// Reports the flaws of `chains`, and returns those that can be used.
    fn sound_chains(&mut self, chains: &[usize]) -> Result<Vec<usize>> {
        let flaws = self.session.flaws(chains)?;
        let flawed: BTreeSet<usize> = flaws.iter().map(|(chain, _)| *chain).collect();
        flaws.into_iter().try_for_each(|(chain, flaw)| self.session.report(chain, flaw))?;
        let mut sound = chains.to_vec();
        sound.retain(|&chain| self.session.catalog.with_nested(&[chain]).is_disjoint(&flawed));
        if sound.is_empty() && self.session.reporter.count(Level::Error) == 0 {
            self.session.reporter.flush()?;
            bail!("nothing was audited: every chain is invalid (see `invalid-chain`)");
        }
        self.totals.chains = sound.len();
        Ok(sound)
    }

    fn lacks_fixtures(&mut self, chain: usize) -> Result<()> {
        let chain = &self.session.chains()[chain];
        let finding = chain
            .finding(Code::NoFixtures, format!("the chain `{}` has no `fixtures`", chain.name));
        let help =
            "add `fixtures = [\"fixtures/*.json\"]` to it, or name files on the command line";
        self.session.reporter.finding(finding.at(chain.place.clone()).help(help))
    }

    /// Reads a chain's fixtures and rejects, and says whether there were any.
    fn fixtures(&mut self, chain: usize) -> Result<bool> {
        let settings = &self.session.chains()[chain];
        let files = Files::of(&settings.fixtures, &settings.rejects)?;
        for ((pattern, place), has_rejects) in files.unmatched {
            let folder = place.file.with_file_name("").join(pattern);
            let mut message = format!("`{pattern}` matches no file");
            let help = match folder.is_dir() {
                _ if has_rejects => {
                    message += " that is not among the `rejects`";
                    "a file that matches both is a reject".to_owned()
                }
                true => format!("it is a folder: try `{}/*.json`", pattern.trim_end_matches('/')),
                false => {
                    "a pattern starts from the folder of the file that it is written in".to_owned()
                }
            };
            let finding = settings.finding(Code::NoFixtures, message);
            self.session.reporter.finding(finding.at(place.clone()).help(help))?;
        }
        self.read(chain, &files.fixtures, Purpose::Audit)?;
        self.read(chain, &files.rejects, Purpose::Reject)?;
        Ok(!(files.fixtures.is_empty() && files.rejects.is_empty()))
    }

    fn read(&mut self, chain: usize, inputs: &[Input], purpose: Purpose) -> Result<()> {
        self.totals.files += inputs.len();
        inputs
            .iter()
            .for_each(|input| self.session.shell.detail("Reading", input.name().to_string_lossy()));
        for answer in self.session.read(inputs, chain, purpose, "Auditing")? {
            let (_, mut reply) = answer?;
            self.session.report_reply(chain, &mut reply, inputs)?;
            if let Purpose::Reject = purpose {
                self.totals.rejects += reply.records;
            } else {
                self.totals.records += reply.records;
                self.totals.refused += reply.failed;
            }
            reply
                .found
                .into_iter()
                .for_each(|(at, records)| *self.found.entry(at).or_default() += records);
            for (file, mut verdict) in reply.verdicts {
                verdict.suspicion.iter_mut().for_each(|fault| fault.name_file(inputs[file].name()));
                self.verdicts.add(verdict);
            }
        }
        Ok(())
    }

    /// `covered` are the chains whose fixtures should have every readable version.
    fn finish(mut self, audited: &[usize], covered: &BTreeSet<usize>) -> Result<Outcome> {
        let session = &mut self.session;
        session.report_untried()?;
        if session.pool.is_abandoned(Stage::Probe) {
            session
                .shell
                .warn("migrations ran away on altered or generated records; no more were tried");
        }
        for (chain, fault) in self.verdicts.faults(session.chains()) {
            session.report(chain, fault)?;
        }
        covered
            .iter()
            .try_for_each(|&chain| profile::report_uncovered(session, chain, &self.found))?;
        for chain in session.catalog.with_nested(audited) {
            profile::show(session, chain, &self.found)?;
        }
        let Totals { chains, files, records, rejects, generated, .. } = self.totals;
        let mut done = format!("audited {}, {}", count(chains, "chain"), count(records, "record"));
        if rejects > 0 {
            done += &format!(" and {}", count(rejects, "reject"));
        }
        done += &format!(" in {}", count(files, "file"));
        if generated > 0 {
            done += &format!(", {}", count(generated, "generated record"));
        }
        self.session.reporter.finish(&done, &self.totals)
    }
}

type Patterns = [(String, Location)];

/// The files of one chain. One that is among both the fixtures and the rejects is a reject.
struct Files<'a> {
    fixtures: Vec<Input>,
    rejects: Vec<Input>,
    /// The patterns that give no file, and whether that is because all their matches are rejects.
    unmatched: Vec<(&'a (String, Location), bool)>,
}

impl<'a> Files<'a> {
    fn of(fixtures: &'a Patterns, rejects: &'a Patterns) -> Result<Self> {
        let mut taken: HashSet<Input> = HashSet::new();
        let mut unmatched = Vec::new();
        let mut gather = |patterns: &'a Patterns, except: &HashSet<&Input>| -> Result<Vec<Input>> {
            let mut inputs: Vec<Input> = Vec::new();
            for entry @ (pattern, place) in patterns {
                let mut files: Vec<Input> =
                    expand(pattern, place)?.into_iter().map(Input::File).collect();
                let matched = !files.is_empty();
                files.retain(|file| !except.contains(file));
                unmatched.extend(files.is_empty().then_some((entry, matched)));
                inputs.extend(files.into_iter().filter(|file| taken.insert(file.clone())));
            }
            Ok(inputs)
        };
        let rejects = gather(rejects, &HashSet::new())?;
        let fixtures = gather(fixtures, &rejects.iter().collect())?;
        Ok(Files { fixtures, rejects, unmatched })
    }
}
