//! `--since`: whatever the chains read at an earlier commit, they must still read.

use anyhow::Result;

use super::{Auditor, Checkout, Files};
use crate::chains::catalog::{At, Catalog, Chain};
use crate::chains::fault::Fault;
use crate::chains::worker::Purpose;
use crate::report::text::count;
use crate::report::{Code, InputError};

/// Records generated for each old version, unless `--generate` says how many.
const GENERATED: u32 = 200;
const ADVICE: &str = "leave released versions as they are, and make the change in a new one";

pub struct History {
    pub checkout: Checkout,
    /// The chains as they were.
    pub catalog: Catalog,
    /// Whether the whole project is audited, so that a chain which is gone is missed.
    pub whole: bool,
}

/// The old chains, once they are in today's catalog.
pub struct Past {
    checkout: Checkout,
    /// Each old chain, with the one that it is today.
    pairs: Vec<(usize, Option<usize>)>,
}

impl History {
    pub(super) fn join(self, catalog: &mut Catalog, audited: &[usize]) -> Past {
        let first = catalog.append(self.catalog);
        let (today, old) = catalog.chains.split_at(first);
        let heir = |old: &Chain| {
            let namesakes = (0..first).filter(|&chain| today[chain].name == old.name);
            namesakes.min_by_key(|&chain| today[chain].package != old.package)
        };
        let mut pairs: Vec<(usize, Option<usize>)> = (first..).zip(old.iter().map(heir)).collect();
        pairs.retain(|(_, heir)| heir.map_or(self.whole, |heir| audited.contains(&heir)));
        Past { checkout: self.checkout, pairs }
    }
}

impl Past {
    pub(super) fn compare(
        &self,
        auditor: &mut Auditor<'_>,
        sound: &[usize],
        generate: Option<u32>,
    ) -> Result<()> {
        let (chains, shell, revision) =
            (auditor.session.chains(), auditor.session.shell, &self.checkout.revision);
        for &chain in
            sound.iter().filter(|&&chain| !self.pairs.iter().any(|pair| pair.1 == Some(chain)))
        {
            shell.warn(format!(
                "the chain `{}` is new since `{revision}`: nothing to compare",
                chains[chain].name
            ));
        }
        for &(old, heir) in
            self.pairs.iter().filter(|pair| pair.1.is_none_or(|heir| sound.contains(&heir)))
        {
            shell.status("Comparing", format!("chain `{}` with `{revision}`", chains[old].name));
            if let Some((chain, flaw)) = auditor.session.flaws(&[old])?.into_iter().next() {
                let place = flaw.location.unwrap_or_else(|| chains[chain].place.clone());
                return Err(self.checkout.explain(&InputError::new(flaw.message, place).into()));
            }
            let lost = self.fixtures(auditor, old, heir)?;
            match heir {
                Some(heir) => self.schemas(auditor, old, heir, generate.unwrap_or(GENERATED))?,
                None if lost > 0 => self.report_gone(auditor, old, lost)?,
                None => {}
            }
        }
        Ok(())
    }

    /// Returns how many of the old fixtures' records are no longer read.
    fn fixtures(
        &self,
        auditor: &mut Auditor<'_>,
        old: usize,
        heir: Option<usize>,
    ) -> Result<usize> {
        let chains = auditor.session.chains();
        let inputs = Files::of(&chains[old].fixtures, &chains[old].rejects)?.fixtures;
        let purpose = Purpose::Compare(heir.map(|heir| At::reader(chains, heir)));
        let mut lost = 0;
        for answer in auditor.session.read(&inputs, old, purpose, "Comparing")? {
            let (_, reply) = answer?;
            auditor.session.note_untried(&reply);
            lost += reply.failed;
            for (file, mut fault) in reply.faults {
                fault.name_file(&self.checkout.today(inputs[file].name()));
                let label = format!("as it was at `{}`", self.checkout.revision);
                fault.location = fault.location.map(|place| place.labelled(label));
                auditor.session.report(heir.unwrap_or(old), self.word(fault))?;
            }
        }
        Ok(lost)
    }

    fn schemas(
        &self,
        auditor: &mut Auditor<'_>,
        old: usize,
        heir: usize,
        records: u32,
    ) -> Result<()> {
        let chains = auditor.session.chains();
        let purpose = Purpose::Compare(Some(At::reader(chains, heir)));
        for at in chains[old].readable(chains[old].reader).map(|version| At { chain: old, version })
        {
            if at.of(chains).schema.is_none() {
                continue;
            }
            let today = chains[heir].version_spelled(&at.of(chains).id.to_string());
            let place = today.map_or(&chains[heir].place, |version| {
                let version = &chains[heir].versions[version];
                version.schema.as_ref().map_or(&version.place, |(_, setting)| setting)
            });
            for mut fault in auditor.sample(at, records, purpose)? {
                fault.location = fault.step.is_none().then(|| place.clone());
                auditor.session.report(heir, self.word(fault))?;
            }
        }
        Ok(())
    }

    fn report_gone(&self, auditor: &mut Auditor<'_>, old: usize, records: usize) -> Result<()> {
        let (chain, revision) = (&auditor.session.chains()[old], &self.checkout.revision);
        let records = count(records, "record");
        let message =
            format!("the chain `{}`, which read {records} at `{revision}`, is gone", chain.name);
        let mut place = chain.place.clone().labelled(format!("as it was at `{revision}`"));
        place.file = self.checkout.today(&place.file);
        let help =
            "if it was renamed or retired on purpose, name the chains to compare with `--chain`";
        auditor
            .session
            .reporter
            .finding(chain.finding(Code::BreakingChange, message).at(place).help(help))
    }

    fn word(&self, fault: Fault) -> Fault {
        let revision = &self.checkout.revision;
        if fault.code != Code::BreakingChange {
            return Fault { message: format!("at `{revision}`, {}", fault.message), ..fault };
        }
        let message =
            format!("a record that was read at `{revision}` is refused now: {}", fault.message);
        Fault { message, ..fault }.help(ADVICE)
    }
}
