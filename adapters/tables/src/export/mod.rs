//! Writes a merchant's records a page at a time, so that memory does not grow with them.

mod records;

use std::io::{self, Write};

use prorata_domain::Services;
use prorata_domain::access::Caller;
use prorata_domain::history::{Filter, Snapshot};
use prorata_domain::subscription::Subscription;
use serde_json::Value;

use prorata_domain::input::for_spreadsheet;

/// What can be exported.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    Customers,
    Subscriptions,
    Invoices,
    Ledger,
    /// The members who hold a seat.
    Seats,
}

/// How an export is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Csv,
    JsonLines,
}

impl Table {
    fn columns(self) -> Vec<&'static str> {
        let names = match self {
            Self::Customers => {
                "customer id name email address country tax_id tax_exempt balances stripe_customer metadata created_at \
                 postal_code city region tax_exempt_reason \
                 timezone payment_terms_days capacity_override stripe_payment_method card_brand card_last4 card_expires"
            }
            Self::Subscriptions => {
                "customer name email address country tax_id tax_exempt id status plan interval currency seats seats_used items coupon anchor \
                 period_start period_end cancel_at_period_end provider stripe_customer stripe_payment_method \
                 postal_code city region tax_exempt_reason \
                 timezone payment_terms_days capacity_override card_brand card_last4 card_expires balances own_price own_coupon coupon_periods_left coupon_share \
                 ends_at paused_at resumes_at scheduled_change scheduled_terms subscription_timezone subscription_metadata remark"
            }
            Self::Invoices => {
                "number id customer subscription kind status currency subtotal tax total balance_used amount_paid amount_due issued_at closed_at description"
            }
            Self::Ledger => "transaction at customer kind reference account currency amount",
            Self::Seats => "customer family user email name role invited",
        };
        names.split_whitespace().collect()
    }
}

/// Writes one table as it stands at one instant, newest record first, and returns how many rows that was.
pub async fn export(
    services: &Services,
    caller: &Caller,
    table: Table,
    format: Format,
    out: impl Write,
) -> io::Result<u64> {
    let snapshot = services.history.snapshot(caller).await.map_err(io::Error::other)?;

    export_from(&snapshot, caller, table, format, out).await
}

/// As [`export`], so that several tables can show the same instant.
pub async fn export_from(
    snapshot: &Snapshot,
    caller: &Caller,
    table: Table,
    format: Format,
    out: impl Write,
) -> io::Result<u64> {
    let mut writer = Writer::begin(out, table, format)?;
    let mut cursor = None;

    loop {
        let filter = Filter { cursor, ..Filter::default() };
        cursor = write_page(snapshot, caller, table, filter, &mut writer).await?;

        if cursor.is_none() {
            return writer.out.flush().map(|()| writer.rows);
        }
    }
}

struct Writer<W> {
    out: W,
    columns: Vec<&'static str>,
    format: Format,
    rows: u64,
}

impl<W: Write> Writer<W> {
    fn begin(mut out: W, table: Table, format: Format) -> io::Result<Self> {
        let columns = table.columns();
        if format == Format::Csv {
            // Without this mark, Excel reads UTF-8 in the machine's own code page.
            writeln!(out, "\u{feff}{}", columns.join(","))?;
        }

        Ok(Self { out, columns, format, rows: 0 })
    }

    fn write(&mut self, rows: impl Iterator<Item = Value>) -> io::Result<()> {
        let rows: Vec<_> = rows.collect();
        self.rows += rows.len() as u64;

        match self.format {
            Format::Csv => write_csv(&mut self.out, &self.columns, &rows),
            Format::JsonLines => rows.iter().try_for_each(|row| writeln!(self.out, "{row}")),
        }
    }
}

fn write_csv(out: impl Write, columns: &[&str], rows: &[Value]) -> io::Result<()> {
    const AMOUNTS: [&str; 7] = ["amount", "subtotal", "tax", "total", "balance_used", "amount_paid", "amount_due"];
    let mut writer = csv::Writer::from_writer(out);
    for row in rows {
        writer.write_record(columns.iter().map(|column| match &row[column] {
            Value::Null => String::new(),
            Value::String(amount) if AMOUNTS.contains(column) => amount.clone(),
            Value::String(text) => for_spreadsheet(text),
            other => other.to_string(),
        }))?;
    }
    writer.flush()
}

/// Returns the cursor of the next page.
async fn write_page(
    snapshot: &Snapshot,
    caller: &Caller,
    table: Table,
    filter: Filter,
    writer: &mut Writer<impl Write>,
) -> io::Result<Option<uuid::Uuid>> {
    let history = &snapshot.history;

    match table {
        Table::Customers => {
            let page = history.customers(caller, filter).await.map_err(io::Error::other)?;
            writer.write(page.records.iter().map(records::customer)).map(|()| page.next)
        }
        Table::Invoices => {
            let page = history.invoices(caller, filter).await.map_err(io::Error::other)?;
            writer.write(page.records.iter().map(records::invoice)).map(|()| page.next)
        }
        Table::Ledger => {
            let page = history.ledger(caller, filter).await.map_err(io::Error::other)?;
            writer.write(page.records.iter().flat_map(records::entries)).map(|()| page.next)
        }
        Table::Subscriptions => {
            let page = history.subscriptions(caller, filter).await.map_err(io::Error::other)?;
            let accounts = snapshot.accounts_of(caller, &page.records).await.map_err(io::Error::other)?;
            let rows = accounts.iter().zip(&page.records).map(|(account, it)| records::subscription(account, it));

            writer.write(rows).map(|()| page.next)
        }
        Table::Seats => {
            let page = history.subscriptions(caller, filter).await.map_err(io::Error::other)?;
            for subscription in page.records.iter().filter(|it| it.seats_used > 0 && it.is_open()) {
                write_seats(snapshot, caller, subscription, writer).await?;
            }

            Ok(page.next)
        }
    }
}

async fn write_seats(
    snapshot: &Snapshot,
    caller: &Caller,
    subscription: &Subscription,
    writer: &mut Writer<impl Write>,
) -> io::Result<()> {
    let held = Filter { subscription: Some(subscription.id), status: Some("active".to_owned()), ..Filter::default() };
    let mut cursor = None;

    loop {
        let page = snapshot.history.seats(caller, Filter { cursor, ..held.clone() }).await.map_err(io::Error::other)?;
        writer.write(page.records.iter().map(|seat| records::seat(subscription, seat)))?;

        cursor = page.next;
        if cursor.is_none() {
            return Ok(());
        }
    }
}
