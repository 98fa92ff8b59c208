//! Moving in from another system, and out again. The files are invented, in the layouts of those systems.

mod exporting;
mod inferences;
mod layouts;
mod members;
mod questions;
mod resaving;
mod second_files;

use jiff::tz::TimeZone;
use prorata_domain::access::Caller;
use prorata_domain::import::{Finding, FindingKind, ImportObserver, ImportRequest, Summary, Upload};
use prorata_tables::{Format, Table};
use prorata_testkit::{Rig, Shop};
use serde_json::Value;

use crate::MID;

pub(crate) const CATALOG: &str = include_str!("files/catalog.toml");

/// What an import said. It has no summary if a file could not be read at all.
#[derive(Default)]
struct Said {
    summary: Summary,
    findings: Vec<Finding>,
    refusal: Option<String>,
}

impl ImportObserver for Said {
    fn found(&mut self, finding: Finding) {
        self.findings.push(finding);
    }

    fn begin_writing(&mut self) {
        self.findings.clear();
    }
}

impl Said {
    /// The row and the column of each finding of a kind.
    fn named(&self, kind: FindingKind) -> Vec<String> {
        let found = self.findings.iter().filter(|finding| finding.kind == kind);

        found.map(|finding| format!("{} {}", finding.place.row, finding.column)).collect()
    }

    fn complaints(&self) -> String {
        let problems = self.findings.iter().filter(|finding| finding.kind == FindingKind::Problem);

        problems.map(Finding::to_string).chain(self.refusal.clone()).collect::<Vec<_>>().join("\n")
    }

    #[track_caller]
    fn written(self) -> Self {
        assert!(self.summary.is_written && self.summary.problems == 0, "{}", self.complaints());
        self
    }

    #[track_caller]
    fn refused(self, words: &str) -> Self {
        assert!(!self.summary.is_written && self.complaints().contains(words), "`{words}` in: {}", self.complaints());
        self
    }
}

/// A sandbox in the middle of April.
struct Desk<'a> {
    rig: &'a Rig,
    shop: Shop,
    caller: Caller,
}

impl<'a> Desk<'a> {
    async fn open(rig: &'a Rig) -> Self {
        Self::selling(rig, CATALOG).await
    }

    async fn selling(rig: &'a Rig, catalog: &str) -> Self {
        let shop = rig.sandbox(MID, catalog).await;

        Self { rig, caller: Caller::of(shop.id.parse().unwrap()), shop }
    }

    async fn run(&self, files: &[impl AsRef<[u8]>], mapping: &str, request: ImportRequest) -> Said {
        let imports = &self.rig.server.services().imports;
        let mut upload = Upload::default();
        upload.files = files.iter().map(|file| ("file".to_owned(), file.as_ref().to_vec())).collect();
        upload.mapping = mapping.to_owned();

        let mut said = Said::default();
        match imports.read(&upload, &TimeZone::get("Europe/Berlin").unwrap()) {
            Ok(mut rows) => said.summary = imports.run(&self.caller, rows.as_mut(), request, &mut said).await.unwrap(),
            Err(error) => said.refusal = Some(error.to_string()),
        }

        said
    }

    async fn import(&self, file: &str) -> Said {
        self.import_with(file, "").await
    }

    async fn import_with(&self, file: &str, mapping: &str) -> Said {
        self.run(&[file], mapping, ImportRequest::default()).await
    }

    async fn update(&self, file: &str) -> Said {
        self.run(&[file], "", ImportRequest::default().update(true)).await
    }

    async fn export(&self, table: Table, format: Format) -> String {
        let mut out = Vec::new();
        prorata_tables::export(self.rig.server.services(), &self.caller, table, format, &mut out).await.unwrap();

        String::from_utf8(out).unwrap()
    }

    /// A table's rows, by customer and plan, without what only says when and where they were stored.
    async fn rows(&self, table: Table) -> Vec<Value> {
        let text = self.export(table, Format::JsonLines).await;
        let mut rows: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();

        for row in &mut rows {
            row.as_object_mut().unwrap().retain(|key, _| !["id", "created_at"].contains(&key.as_str()));
        }
        rows.sort_by_key(|row| format!("{} {} {}", row["customer"], row["plan"], row["user"]));

        rows
    }

    /// A line for each open subscription: its customer, state, terms, period's end, and next invoice's total.
    async fn standing(&self) -> Vec<String> {
        let mut lines = Vec::new();

        for it in self.shop.all("subscriptions").await.iter().filter(|it| it["status"] != "canceled") {
            let text = |key: &str| it[key].as_str().map_or(it[key].to_string(), str::to_owned);
            let next = self.shop.get(&format!("subscriptions/{}/upcoming-invoice", text("id"))).await.str("total");
            let state = if it["cancel_at_period_end"] == true { "ending".to_owned() } else { text("status") };

            let parts =
                [text("customer"), state, text("plan"), text("interval"), text("seats"), text("period_end"), next];
            lines.push(parts.join(" "));
        }

        lines.sort();
        lines
    }
}
