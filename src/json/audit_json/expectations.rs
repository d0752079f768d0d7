//! `expected`, the command's half: faults of whole files, and what `--bless` is to write.

use anyhow::Result;
use typed_index_collections::{TiSlice, TiVec};

use super::Auditor;
use crate::json::chain_set::ChainId;
use crate::json::expected::{Blessing, ExpectedFolder, ExpectedReader, ExpectedValues, FileFault};
use crate::json::records::{InputFile, InputId, Segment};
use crate::json::worker::{RecordMode, Rewrite};
use crate::report::text::count;
use crate::report::{Code, Level, Location};

const BLESS: &str = "run `cargo safe audit-json --bless`, and review what it writes";

/// What has become of the records of the fixture at hand.
#[derive(Default)]
struct FixtureState {
    is_changed: bool,
    has_failed: bool,
}

impl Auditor<'_> {
    /// Audits a chain's fixtures, and holds their results against `folder`.
    pub(super) fn read_against(
        &mut self,
        chain: ChainId,
        fixtures: &TiSlice<InputId, InputFile>,
        folder: &ExpectedFolder,
    ) -> Result<()> {
        self.announce(fixtures);
        let files: TiVec<InputId, _> =
            fixtures.iter().map(|it| folder.files().file_for(it.name())).collect();
        let expected = Some((ExpectedReader::new(files.clone()), self.blessing.is_some()));
        let mut state = FixtureState::default();
        for answer in
            self.session.read_against(fixtures, chain, RecordMode::Audit, expected, "Auditing")?
        {
            let (batch, expected, mut reply) = answer?;
            let (rewrites, new_text) =
                (std::mem::take(&mut reply.rewrites), std::mem::take(&mut reply.text));
            let (mut rewrites, mut new_text) = (rewrites.as_slice(), new_text.as_slice());
            // A warning that is denied makes its record fail too.
            let troubled: Vec<InputId> = reply.problems.iter().map(|(file, _)| *file).collect();
            let errors = self.session.reporter.count(Level::Error);
            self.summary.expected +=
                expected.iter().map(|values| values.texts.len()).sum::<usize>();
            self.take_reply(chain, reply, fixtures, RecordMode::Audit)?;
            let has_errors = self.session.reporter.count(Level::Error) > errors;

            for (segment, values) in batch.segments.iter().zip(&expected) {
                let own = rewrites.split_off(..segment.records.len()).unwrap_or_default();
                state.has_failed |= segment.error.is_some()
                    || own.contains(&Rewrite::Failed)
                    || (has_errors && troubled.contains(&segment.file));
                let (fixture, file) = (fixtures[segment.file].name(), &files[segment.file]);
                let Some(blessing) = &mut self.blessing else {
                    if let (true, Some(fault)) = (segment.last, &values.fault) {
                        self.report_fault(
                            chain,
                            fault,
                            segment,
                            [fixture, file].map(Location::whole_file),
                        )?;
                    }
                    continue;
                };
                state.is_changed |= spool(blessing, own, values, &mut new_text)?;
                if segment.last {
                    let FixtureState { is_changed, has_failed } = std::mem::take(&mut state);
                    blessing.end_file((is_changed && !has_failed).then(|| file.clone()))?;
                    if has_failed {
                        let name =
                            Location::whole_file(fixture).file_name(&std::env::current_dir()?);
                        self.session
                            .shell
                            .warn(format!("`{name}` is not blessed, because a record in it fails"));
                    }
                }
            }
        }
        Ok(())
    }

    fn report_fault(
        &mut self,
        chain: ChainId,
        fault: &FileFault,
        last_segment: &Segment,
        [fixture, expected]: [Location; 2],
    ) -> Result<()> {
        let (message, location) = match fault {
            // Text that is broken hides how many records there are, and has its own finding.
            _ if last_segment.error.is_some() => return Ok(()),
            FileFault::Missing => {
                ("the records of this file have no expected values yet".to_owned(), fixture)
            }
            FileFault::Damaged(why) => {
                (format!("the expected values cannot be read: {why}"), expected)
            }
            FileFault::Surplus(values) => (
                format!(
                    "this file has {} more than its fixture has records",
                    count(*values, "expected value")
                ),
                expected,
            ),
        };
        let finding = self.session.chains()[chain].finding(Code::UnexpectedResult, message);
        self.session.reporter.finding(finding.at(location).help(BLESS))
    }

    /// Reports the expected files whose fixture is gone, or has `--bless` remove them.
    pub(super) fn handle_orphans(
        &mut self,
        chain: ChainId,
        fixtures: &TiSlice<InputId, InputFile>,
        folder: &ExpectedFolder,
    ) -> Result<()> {
        for orphan in folder.files().orphans(fixtures.iter().map(InputFile::name))? {
            if let Some(blessing) = &mut self.blessing {
                blessing.remove(folder, orphan);
                continue;
            }
            let finding = self.session.chains()[chain]
                .finding(Code::UnexpectedResult, "the fixture that these expected values belong to is gone")
                .help("restore the fixture, or run `cargo safe audit-json --bless` to remove this file");
            self.session.reporter.finding(finding.at(Location::whole_file(orphan)))?;
        }
        Ok(())
    }
}

/// Adds the values of one segment to the file that is being blessed, and says whether they change it.
fn spool(
    blessing: &mut Blessing,
    rewrites: &[Rewrite],
    old: &ExpectedValues,
    new_text: &mut &[u8],
) -> Result<bool> {
    for (position, rewrite) in rewrites.iter().enumerate() {
        blessing.push(match *rewrite {
            Rewrite::Replaced(length) => new_text.split_off(..length).unwrap_or_default(),
            _ => old.texts.get(position).map_or(&[], |text| text.as_bytes()),
        })?;
    }
    Ok(old.fault.is_some() || rewrites.iter().any(|rewrite| *rewrite != Rewrite::Kept))
}
