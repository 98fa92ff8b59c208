//! `prorata import` and `prorata export`.

use std::io::BufWriter;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use prorata_domain::Services;
use prorata_domain::access::Caller;
use prorata_domain::import::{Imports, Tally};
use prorata_tables::{DateOrder, Format, Hints, Sheet, Table};
use serde_json::json;

use super::Out;
use super::store::{Store, Whose};

const LARGEST_FILE: u64 = 256 << 20;
const WARNING: &str = "Stop the old system's billing for these subscriptions before they renew, or their customers will be charged twice.";

#[derive(Clone, Copy, ValueEnum)]
enum Order {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

#[derive(clap::Args)]
pub(super) struct Import {
    /// Subscriptions (columns customer, plan, …) or a seat list (customer, user, …)
    file: PathBuf,
    /// Check the file, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// How to read a date such as 03/04/2027
    #[arg(long, value_name = "ORDER")]
    date_order: Option<Order>,
    /// The code page of a CSV file that is not Unicode, such as windows-1251; detected by default
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    #[command(flatten)]
    whose: Whose,
    #[command(flatten)]
    store: Store,
}

impl Import {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let (_, services) = self.store.open().await?;
        let merchant = self.whose.find(&services).await?;
        let date_order = self
            .date_order
            .map(|order| if matches!(order, Order::Dmy) { DateOrder::DayFirst } else { DateOrder::MonthFirst });
        let hints = Hints { zone: merchant.catalog.billing.timezone.clone(), date_order, encoding: self.encoding };
        let sheet = prorata_tables::read(&super::read_file(&self.file, LARGEST_FILE)?, hints)
            .with_context(|| self.file.display().to_string())?;
        sheet.notes.iter().for_each(|note| eprintln!("note: {note}"));

        let mut tally = pass(&services, &Caller::of(merchant.id), &sheet, false).await?;
        let writes = tally.problems.is_empty() && !self.dry_run;
        if writes {
            tally = pass(&services, &Caller::of(merchant.id), &sheet, true)
                .await
                .context("the import stopped part-way; run it again to add the rest")?;
        }
        tally.problems.sort_by_key(|(row, _)| *row);
        let mut report = json!(tally);
        report["written"] = writes.into();
        report["problems"] = tally
            .problems
            .iter()
            .map(|(row, it)| json!({ "row": row, "column": sheet.column(&it.field), "problem": it.problem }))
            .collect();
        tally.problems.iter().for_each(|(row, it)| eprintln!("row {row}, {}: {}", sheet.column(&it.field), it.problem));
        let verb = if writes { "Added" } else { "Would add" };
        let text = format!(
            "{verb}: customers {}, subscriptions {}, seats {}. Already there: {}.",
            tally.customers, tally.subscriptions, tally.seats, tally.already_there
        );
        if tally.problems.is_empty() || out.json {
            out.say(report, text)?;
        }
        let written = if writes { "the data changed during the import; run it again" } else { "nothing was written" };
        ensure!(tally.problems.is_empty(), "problems in {}: {}; {written}", self.file.display(), tally.problems.len());
        for row in &tally.differing {
            eprintln!(
                "warning: row {row} differs from the subscription that is there already, which is left as it is."
            );
        }
        if tally.without_card > 0 {
            eprintln!(
                "note: subscriptions with no card, or whose card's provider is not connected: {}. Their renewals wait for the payer, and are past due until then.",
                tally.without_card
            );
        }
        if tally.subscriptions > 0 {
            eprintln!(
                "note: Renewals take the catalog's prices, not the old system's. Card ids are first tried at the renewal."
            );
            eprintln!("warning: {WARNING}");
        }
        Ok(())
    }
}

async fn pass(services: &Services, caller: &Caller, sheet: &Sheet, write: bool) -> anyhow::Result<Tally> {
    let verb = if write { "Writing" } else { "Checking" };
    let total = sheet.customers();
    let mut tally = Tally::default();
    let bar = ProgressBar::new(total as u64)
        .with_style(ProgressStyle::with_template("{msg:8} {wide_bar} {pos}/{len} customers")?)
        .with_message(verb);
    tally.problems.clone_from(&sheet.problems);
    for first in (0..total).step_by(Imports::BATCH) {
        let arrivals = sheet.arrivals(first, Imports::BATCH, &mut tally.problems);
        services.imports.adopt(caller, &arrivals, write, &mut tally).await?;
        bar.inc(Imports::BATCH as u64);
        if bar.is_hidden() && first > 0 && first.is_multiple_of(10_000) {
            eprintln!("{verb} {first}/{total} customers");
        }
    }
    bar.finish_and_clear();
    Ok(tally)
}

#[derive(Clone, Copy, ValueEnum)]
enum What {
    Customers,
    Subscriptions,
    Invoices,
    Ledger,
}

#[derive(Clone, Copy, ValueEnum)]
enum Written {
    Csv,
    Jsonl,
}

#[derive(clap::Args)]
pub(super) struct Export {
    /// One table, to standard output; by default all four, to a folder
    table: Option<What>,
    /// CSV by default, or what the output's name ends in
    #[arg(long)]
    format: Option<Written>,
    /// The file for one table, or the folder for all four [default: prorata-export]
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
        let mut report = Vec::new();
        let mut lines = Vec::new();

        for (table, file) in files {
            let rows =
                write_whole(&file, async |to| prorata_tables::export(&services, &caller, table, format, to).await)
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
