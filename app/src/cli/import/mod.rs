//! `prorata import`.

mod findings;
mod mapping_flags;
mod report;
mod stripe;

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use prorata_domain::access::Caller;
use prorata_domain::import::ImportRequest;
use prorata_domain::merchant::Merchant;
use prorata_tables::{Files, Mapping, Rows};

use self::findings::Findings;
use self::mapping_flags::MappingFlags;
use self::report::Report;
use self::stripe::FromStripe;
use super::Out;
use super::store::{Store, Whose};

/// Those of an export's tables that an import reads.
const TABLES: [&str; 3] = ["customers", "subscriptions", "seats"];

#[derive(clap::Args)]
pub(super) struct Import {
    /// Customers, subscriptions or members, as CSV, xlsx or JSON Lines; an export's folder; or `stripe`
    #[arg(required = true)]
    file: Vec<PathBuf>,
    /// Check everything, show the totals to hold against the old system, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Let a row change what it contradicts
    #[arg(long)]
    update: bool,
    #[command(flatten)]
    whose: Whose,
    #[command(flatten)]
    mapping: MappingFlags,
    #[command(flatten)]
    stripe: FromStripe,
    #[command(flatten)]
    store: Store,
}

impl Import {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let mapping = self.mapping.read()?;
        let (_, services) = self.store.open().await?;
        let merchant = self.whose.find(&services).await?;

        // A file of that name was imported as a file before the word had a meaning.
        let is_from_stripe = self.file == [Path::new("stripe")] && !Path::new("stripe").is_file();
        let download = if is_from_stripe { Some(self.stripe.download(&merchant).await?) } else { None };
        let paths = match &download {
            Some(download) => download.files.clone(),
            None => self.file.iter().map(|path| files_at(path)).collect::<anyhow::Result<Vec<_>>>()?.concat(),
        };

        let mut rows = read(&paths, mapping, &merchant)?;
        let mut findings = Findings::new(&paths);
        let request = ImportRequest::default().dry_run(self.dry_run).update(self.update);

        let summary = services.imports.run(&Caller::of(merchant.id), &mut rows, request, &mut findings).await;
        let summary = match summary {
            Err(error) if findings.is_writing => {
                return Err(error).context("the import stopped part-way; run it again to add the rest");
            }
            other => other?,
        };

        Report { summary: &summary, merchant: &merchant, download: download.as_ref() }.say(out, findings)?;

        let names: Vec<_> = self.file.iter().map(|path| path.display().to_string()).collect();
        let outcome =
            if summary.is_written { "the data changed during the import; run it again" } else { "nothing was written" };
        ensure!(summary.problems == 0, "problems in {}: {}; {outcome}", names.join(", "), summary.problems);

        Ok(())
    }
}

/// A file itself, or the tables of an export in a folder.
fn files_at(path: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }

    let both = |table| ["csv", "jsonl"].map(|extension| path.join(table).with_extension(extension));
    let mut found = Vec::new();
    for [csv, json_lines] in TABLES.map(both) {
        ensure!(
            !(csv.exists() && json_lines.exists()),
            "{} has a table in two formats; name the files",
            path.display()
        );

        // JSON Lines has no header, so a table without rows is an empty file.
        found.extend([csv, json_lines].into_iter().filter(|file| file.metadata().is_ok_and(|it| it.len() > 0)));
    }

    ensure!(
        !found.is_empty(),
        "{} has no customers.csv, subscriptions.csv or seats.csv; name the files",
        path.display()
    );
    Ok(found)
}

fn read(paths: &[PathBuf], mapping: Mapping, merchant: &Merchant) -> anyhow::Result<Rows> {
    let mut files = Files::new(mapping, merchant.catalog.billing.timezone.clone());

    for path in paths {
        let file = super::open_file(path, Files::LARGEST)?;
        let bar = ProgressBar::new_spinner().with_style(ProgressStyle::with_template("Reading  {msg} {bytes}")?);

        let added = files.with(bar.clone().with_message(path.display().to_string()).wrap_read(file));
        bar.finish_and_clear();
        files = added.with_context(|| path.display().to_string())?;
    }

    Ok(files.finish()?)
}
