//! `prorata export`.

use std::io::BufWriter;
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::ValueEnum;
use prorata_domain::access::Caller;
use prorata_tables::{Format, Table};
use serde_json::json;

use super::Out;
use super::store::{Store, Whose};

#[derive(Clone, Copy, ValueEnum)]
enum What {
    Customers,
    Subscriptions,
    Invoices,
    Ledger,
    Seats,
}

#[derive(Clone, Copy, ValueEnum)]
enum Written {
    Csv,
    Jsonl,
}

#[derive(clap::Args)]
pub(super) struct Export {
    /// One table, to standard output; by default all five, to a folder
    table: Option<What>,
    /// CSV by default, or what the output's name ends in
    #[arg(long)]
    format: Option<Written>,
    /// The file for one table, or the folder for all five [default: prorata-export]
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    whose: Whose,
    #[command(flatten)]
    store: Store,
}

impl Export {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let (_, services) = self.store.open().await?;
        let caller = Caller::of(self.whose.find(&services).await?.id);
        let by_name = self.output.as_ref().and_then(|file| Written::from_str(file.extension()?.to_str()?, true).ok());
        let (format, extension) = if matches!(self.format.or(by_name), None | Some(Written::Csv)) {
            (Format::Csv, "csv")
        } else {
            (Format::JsonLines, "jsonl")
        };
        let tables = [
            ("customers", Table::Customers),
            ("subscriptions", Table::Subscriptions),
            ("invoices", Table::Invoices),
            ("ledger", Table::Ledger),
            ("seats", Table::Seats),
        ];
        let files = match (self.table.map(|what| tables[what as usize].1), self.output) {
            (Some(table), None) => {
                return Ok(prorata_tables::export(
                    &services,
                    &caller,
                    table,
                    format,
                    BufWriter::new(std::io::stdout()),
                )
                .await
                .map(drop)?);
            }
            (Some(table), Some(file)) => vec![(table, file)],
            (None, folder) => {
                let folder = folder.unwrap_or("prorata-export".into());
                std::fs::create_dir_all(&folder)
                    .with_context(|| format!("{} cannot be made a folder", folder.display()))?;
                tables.map(|(name, table)| (table, folder.join(name).with_extension(extension))).into()
            }
        };

        let snapshot = services.history.snapshot(&caller).await?;
        let mut report = Vec::new();
        let mut lines = Vec::new();

        for (table, file) in files {
            let rows =
                write_whole(&file, async |to| prorata_tables::export_from(&snapshot, &caller, table, format, to).await)
                    .await;
            let rows = rows.with_context(|| format!("{} was not written", file.display()))?;
            lines.push(format!("{}: {rows} rows", file.display()));
            report.push(json!({ "file": file, "rows": rows }));
        }
        out.say(report.into(), lines.join("\n"))
    }
}

/// An export that fails leaves any earlier file as it was.
async fn write_whole(
    file: &Path,
    write: impl AsyncFnOnce(BufWriter<std::fs::File>) -> std::io::Result<u64>,
) -> std::io::Result<u64> {
    let partial = file.with_added_extension("partial");
    let rows = write(BufWriter::new(std::fs::File::create(&partial)?))
        .await
        .inspect_err(|_| drop(std::fs::remove_file(&partial)))?;
    std::fs::rename(partial, file).map(|()| rows)
}
