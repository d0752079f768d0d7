//! `expected`, the command's half: faults of whole files, and what `--bless` is to write.

use std::mem::take;
use std::path::Path;

use anyhow::Result;
use itertools::izip;
use typed_index_collections::{TiSlice, TiVec};

use super::Auditor;
use crate::json::chain_set::ChainId;
use crate::json::expected::{ExpectedFolder, FileFault, expected_reader};
use crate::json::records::{InputFile, InputId};
use crate::json::worker::{RecordMode, RecordsTask, Rewrite};
use crate::report::text::count;
use crate::report::{Code, Level, Location};

const BLESS: &str = "run `cargo safe audit-json --bless`, and review what it writes";

impl Auditor<'_> {
    /// Audits a chain's fixtures, and holds their results against `folder`.
    pub(super) fn read_against(
        &mut self,
        chain: ChainId,
        fixtures: &TiSlice<InputId, InputFile>,
        folder: &ExpectedFolder,
    ) -> Result<()> {
        let files: TiVec<InputId, _> =
            fixtures.iter().map(|it| folder.files().file_for(it.name())).collect();
        let expected = Some(expected_reader(files.clone(), self.blessing.is_some()));
        // What has become of the records of the fixture at hand.
        let (mut is_changed, mut has_failed) = (false, false);
        self.announce(fixtures);
        for answer in self.session.read(fixtures, chain, RecordMode::Audit, expected)? {
            let ((RecordsTask { segments, expected, .. }, _), mut reply) = answer?;
            // A warning that is denied makes its record fail too.
            let troubled: Vec<InputId> = reply.problems.iter().map(|(file, _)| *file).collect();
            let errors = self.session.reporter.count(Level::Error);
            self.take_reply(chain, &mut reply, RecordMode::Audit)?;
            let has_errors = self.session.reporter.count(Level::Error) > errors;

            let mut new_text: &[u8] = &reply.text;
            for (segment, values, own) in izip!(&segments, &expected, &reply.rewrites) {
                self.summary.expected += values.texts.len();
                let (fixture, file) = (fixtures[segment.file].name(), &files[segment.file]);
                let Some(blessing) = &mut self.blessing else {
                    // Text that is broken hides how many records there are, and has its own finding.
                    if let (true, None, Some(fault)) = (segment.last, &segment.error, &values.fault)
                    {
                        self.report_fault(chain, fault, [fixture, file])?;
                    }
                    continue;
                };
                has_failed |= own.contains(&Rewrite::Failed)
                    || (has_errors && troubled.contains(&segment.file));
                is_changed |= values.fault.is_some() || own.iter().any(|it| *it != Rewrite::Kept);
                for (position, rewrite) in own.iter().enumerate() {
                    blessing.push(match *rewrite {
                        Rewrite::Replaced(length) => {
                            new_text.split_off(..length).unwrap_or_default()
                        }
                        _ => values.texts.get(position).map_or(&[], |text| text.as_bytes()),
                    })?;
                }
                if segment.last {
                    blessing
                        .end_file((take(&mut is_changed) && !has_failed).then(|| file.clone()))?;
                    if take(&mut has_failed) {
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
        [fixture, expected]: [&Path; 2],
    ) -> Result<()> {
        let message: String = match fault {
            FileFault::Missing => "the records of this file have no expected values yet".to_owned(),
            FileFault::Damaged(why) => format!("the expected values cannot be read: {why}"),
            FileFault::Surplus(values) => {
                let values: String = count(*values, "expected value");
                format!("this file has {values} more than its fixture has records")
            }
        };
        let file: &Path = if let FileFault::Missing = fault { fixture } else { expected };
        let finding = self.session.chains()[chain].finding(Code::UnexpectedResult, message);
        self.session.reporter.finding(finding.at(Location::whole_file(file)).help(BLESS))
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
