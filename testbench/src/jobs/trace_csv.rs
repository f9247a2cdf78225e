//! The CSV file of `--trace`.

use std::path::{Path, PathBuf};

use skipref_sim::{Kind, Row};
use skipref_toolchain::files::AtomicFile;
use skipref_toolchain::{Error, Result};

const HEADER: [&str; 10] = [
    "cycle",
    "episode",
    "input",
    "state_before",
    "state_after",
    "case",
    "wfsk",
    "steps",
    "rank_before",
    "rank",
];

pub(super) struct TraceCsv {
    path: PathBuf,
    writer: csv::Writer<AtomicFile>,
    /// The episode that has had a cycle other than reset.
    under_way: Option<u64>,
    failure: Option<csv::Error>,
}

impl TraceCsv {
    pub fn create(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::Input(format!("--trace: {} is a folder", path.display())));
        }
        let mut writer = csv::Writer::from_writer(AtomicFile::create(path)?);
        let failure = writer.write_record(HEADER).err();
        Ok(Self { path: path.to_owned(), writer, under_way: None, failure })
    }

    /// Adds a row, unless it is one of the resets that power up and load the machine.
    pub fn write(&mut self, row: &Row) {
        if row.kind == Kind::Reset && self.under_way != Some(row.episode) || self.failure.is_some()
        {
            return;
        }
        self.under_way = Some(row.episode);
        let case = match row.kind {
            Kind::Violation(obligation) => format!("violates {obligation}"),
            kind => kind.name().to_owned(),
        };
        let number =
            |number: Option<u64>| number.map(|number| number.to_string()).unwrap_or_default();
        let (cycle, episode, steps) = (
            number(row.cycle),
            row.episode.to_string(),
            number(row.steps.map(|steps| steps as u64)),
        );
        let wfsk = row.kind.wfsk().unwrap_or_default();
        let record: [&str; 10] = [
            &cycle,
            &episode,
            &row.action,
            &row.before,
            &row.after,
            &case,
            wfsk,
            &steps,
            &row.rank_before,
            &row.rank_after,
        ];
        self.failure = self.writer.write_record(record).err();
    }

    pub fn commit(self) -> Result<()> {
        let file = match self.failure {
            Some(error) => Err(error.into()),
            None => self.writer.into_inner().map_err(csv::IntoInnerError::into_error),
        };
        file.map_err(Error::io("write", &self.path))?.commit()
    }
}
