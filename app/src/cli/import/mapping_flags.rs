//! The flags that say what a file does not say about itself. Each is a key of a mapping file too.

use std::path::PathBuf;

use anyhow::Context;
use clap::builder::{PossibleValue, PossibleValuesParser};
use prorata_tables::Mapping;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(super) struct MappingFlags {
    /// A TOML file with any of these settings; a flag wins over it
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// What a column is, such as 'Kunde=customer' or 'Margin=ignore'
    #[arg(long, value_name = "THEIRS=OURS")]
    column: Vec<String>,
    /// Which plan or item a name is, such as 'price_123=team' or 'pro-annual=team/year'
    #[arg(long, value_name = "THEIRS=KEY")]
    plan: Vec<String>,
    /// What a status is: active, trialing, ending, past_due, paused, suspended, pending or canceled
    #[arg(long, value_name = "THEIRS=OURS")]
    status: Vec<String>,
    /// A value for every row that has none, such as 'currency=USD'
    #[arg(long, value_name = "COLUMN=VALUE")]
    set: Vec<String>,
    /// Whose members a list holds
    #[arg(long, value_name = "ID")]
    customer: Option<String>,
    /// A customer whose rows are passed over
    #[arg(long, value_name = "ID")]
    leave_out: Vec<String>,
    /// Whether an amount is for each seat or for all of them
    #[arg(long, value_name = "WHAT", value_parser = ["seat", "total"])]
    amount_for: Option<String>,
    /// Whether amounts are in dollars or in cents, or their like
    #[arg(long, value_name = "UNIT", value_parser = ["major", "minor"])]
    amount_unit: Option<String>,
    /// Whether amounts have their tax in them; as_listed is as the catalog's prices have
    #[arg(long, value_name = "TAX", value_parser = ["included", "excluded", "as_listed"])]
    amount_tax: Option<String>,
    /// How to read an amount such as 1.200
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal_mark: Option<String>,
    /// How to read a date such as 03/04/2027
    #[arg(long, value_name = "ORDER", value_parser = date_orders())]
    date_order: Option<String>,
    /// The time zone of dates that name none; the catalog's by default
    #[arg(long, value_name = "NAME")]
    timezone: Option<String>,
    /// The code page of a CSV file that is not Unicode, such as windows-1251; detected by default
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

fn date_orders() -> PossibleValuesParser {
    PossibleValuesParser::new([
        PossibleValue::new("dmy").help("Day first"),
        PossibleValue::new("mdy").help("Month first"),
    ])
}

impl MappingFlags {
    pub(super) fn read(&self) -> anyhow::Result<Mapping> {
        let mut mapping = match &self.mapping {
            Some(path) => {
                Mapping::read(&crate::cli::read_file(path, 1 << 20)?).with_context(|| path.display().to_string())?
            }
            None => Mapping::default(),
        };

        let flags = [
            ("columns", self.column.as_slice()),
            ("plans", &self.plan),
            ("statuses", &self.status),
            ("set", &self.set),
            ("leave_out", &self.leave_out),
            ("customer", self.customer.as_slice()),
            ("amount_for", self.amount_for.as_slice()),
            ("amount_unit", self.amount_unit.as_slice()),
            ("amount_tax", self.amount_tax.as_slice()),
            ("decimal_mark", self.decimal_mark.as_slice()),
            ("date_order", self.date_order.as_slice()),
            ("timezone", self.timezone.as_slice()),
            ("encoding", self.encoding.as_slice()),
        ];
        for (key, values) in flags {
            values.iter().try_for_each(|value| mapping.set(key, value))?;
        }

        Ok(mapping)
    }
}
