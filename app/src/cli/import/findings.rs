//! Follows an import: shows how far it is, and keeps what it finds in temporary files, since that may be millions of rows.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use prorata_domain::import::{Finding, FindingKind, ImportObserver};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tempfile::SpooledTempFile;

/// Without a terminal, progress is a line for each so many rows.
const ROWS_A_LINE: u64 = 10_000;
const IN_MEMORY: usize = 1 << 20;

/// A finding as it is kept: its line for people, and its fields for programs.
#[derive(Serialize, Deserialize)]
pub(super) struct Kept {
    pub(super) line: String,
    pub(super) fields: Value,
}

pub(super) struct Findings {
    names: Vec<String>,
    pub(super) is_writing: bool,
    by_kind: BTreeMap<FindingKind, (u64, BufWriter<SpooledTempFile>)>,
    /// The first error in keeping one, which is reported when they are read.
    failure: Option<io::Error>,
    bar: ProgressBar,
}

impl Findings {
    pub(super) fn new(paths: &[PathBuf]) -> Self {
        let style = ProgressStyle::with_template("{msg:8} {wide_bar} {pos}/{len} rows");
        let bar = ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));

        Self {
            names: paths.iter().map(|path| path.display().to_string()).collect(),
            is_writing: false,
            by_kind: BTreeMap::new(),
            failure: None,
            bar: bar.with_message("Checking"),
        }
    }

    pub(super) fn count(&self, kind: FindingKind) -> u64 {
        self.by_kind.get(&kind).map_or(0, |(count, _)| *count)
    }

    pub(super) fn kinds(&self) -> Vec<FindingKind> {
        self.by_kind.keys().copied().collect()
    }

    /// Those of one kind, in the order in which they were found.
    pub(super) fn of_kind(&mut self, kind: FindingKind) -> io::Result<impl Iterator<Item = io::Result<Kept>>> {
        self.bar.finish_and_clear();
        self.failure.take().map_or(Ok(()), Err)?;

        let mut kept = self.by_kind.get_mut(&kind).map(|(_, file)| file);
        kept.as_mut().map(|file| file.rewind()).transpose()?;

        let lines = kept.into_iter().flat_map(|file| BufReader::new(file.get_mut()).lines());
        Ok(lines.map(|line| Ok(serde_json::from_str(&line?)?)))
    }

    fn keep(&mut self, finding: &Finding) -> io::Result<()> {
        let name = self.names.get(finding.place.file).map_or("", String::as_str);
        let line = if self.names.len() > 1 { format!("{name}: {finding}") } else { finding.to_string() };
        let fields = json!({
            "kind": finding.kind,
            "file": name,
            "row": (finding.kind != FindingKind::Note).then_some(finding.place.row),
            "customer": finding.customer,
            "column": finding.column,
            (if finding.kind == FindingKind::Problem { "problem" } else { "text" }): finding.text,
        });

        let new_file = || (0, BufWriter::new(SpooledTempFile::new(IN_MEMORY)));
        let (count, file) = self.by_kind.entry(finding.kind).or_insert_with(new_file);
        *count += 1;

        // A cell may hold what would steer a terminal.
        serde_json::to_writer(&mut *file, &Kept { line: line.replace(char::is_control, " "), fields })?;
        writeln!(file)
    }
}

impl ImportObserver for Findings {
    fn found(&mut self, finding: Finding) {
        if let Err(error) = self.keep(&finding) {
            self.failure.get_or_insert(error);
        }
    }

    fn begin_writing(&mut self) {
        self.is_writing = true;
        self.by_kind.clear();
        self.bar.set_message("Writing");
        self.bar.set_position(0);
    }

    fn advanced(&mut self, rows_done: u64, rows: u64) {
        if self.bar.is_hidden() && rows_done / ROWS_A_LINE > self.bar.position() / ROWS_A_LINE {
            eprintln!("{} {rows_done}/{rows} rows", self.bar.message());
        }

        self.bar.set_length(rows);
        self.bar.set_position(rows_done);
    }
}
