//! Writes a merchant's records a page at a time, so that memory does not grow with them.

use std::io::{self, Write};

use jiff::Timestamp;
use prorata_domain::Services;
use prorata_domain::access::Caller;
use prorata_domain::account::{Account, Locator};
use prorata_domain::customer::Customer;
use prorata_domain::history::Filter;
use prorata_domain::invoice::Invoice;
use prorata_domain::ledger::Transaction;
use prorata_domain::money::Money;
use prorata_domain::payment::ProviderName;
use prorata_domain::subscription::{Status, Subscription};
use serde_json::{Value, json};

use crate::values::guarded;

/// What can be exported.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    Customers,
    Subscriptions,
    Invoices,
    Ledger,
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
                 postal_code city region tax_exempt_reason"
            }
            Self::Subscriptions => {
                "customer name email address country tax_id tax_exempt id status plan interval currency seats seats_used items coupon anchor \
                 period_start period_end cancel_at_period_end provider stripe_customer stripe_payment_method \
                 postal_code city region tax_exempt_reason"
            }
            Self::Invoices => {
                "number id customer subscription kind status currency subtotal tax total balance_used amount_paid amount_due issued_at closed_at description"
            }
            Self::Ledger => "transaction at customer kind reference account currency amount",
        };
        names.split_whitespace().collect()
    }
}

/// Writes one table, newest record first, and returns how many rows that was.
pub async fn export(
    services: &Services,
    caller: &Caller,
    table: Table,
    format: Format,
    mut out: impl Write,
) -> io::Result<u64> {
    let columns = table.columns();
    let mut cursor = None;
    let mut written = 0;

    if format == Format::Csv {
        // Without this mark, Excel reads UTF-8 in the machine's own code page.
        writeln!(out, "\u{feff}{}", columns.join(","))?;
    }
    loop {
        let (rows, next) =
            page(services, caller, table, Filter { cursor, ..Filter::default() }).await.map_err(io::Error::other)?;
        written += rows.len() as u64;
        cursor = next;

        match format {
            Format::Csv => write_csv(&mut out, &columns, &rows)?,
            Format::JsonLines => rows.iter().try_for_each(|row| writeln!(out, "{row}"))?,
        }
        if cursor.is_none() {
            return out.flush().map(|()| written);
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
            Value::String(text) => guarded(text),
            other => other.to_string(),
        }))?;
    }
    writer.flush()
}

async fn page(
    services: &Services,
    caller: &Caller,
    table: Table,
    filter: Filter,
) -> prorata_domain::Result<(Vec<Value>, Option<uuid::Uuid>)> {
    let history = &services.history;
    match table {
        Table::Customers => {
            history.customers(caller, filter).await.map(|page| (page.records.iter().map(customer).collect(), page.next))
        }
        Table::Invoices => {
            history.invoices(caller, filter).await.map(|page| (page.records.iter().map(invoice).collect(), page.next))
        }
        Table::Ledger => history
            .ledger(caller, filter)
            .await
            .map(|page| (page.records.iter().flat_map(entries).collect(), page.next)),
        Table::Subscriptions => {
            let page = history.subscriptions(caller, filter).await?;
            let mut rows = Vec::new();

            for it in &page.records {
                rows.push(subscription(
                    &services.customers.account(caller, &Locator::Customer(it.customer.id)).await?,
                    it,
                ));
            }
            Ok((rows, page.next))
        }
    }
}

fn figure(money: Money) -> String {
    money.amount().to_string()
}

fn customer(it: &Customer) -> Value {
    let balances: Vec<_> = it
        .balances
        .iter()
        .filter(|held| !held.is_zero())
        .map(|held| format!("{}={}", held.currency(), held.amount()))
        .collect();
    let own = json!({ "id": it.id, "balances": balances.join(" "), "metadata": it.profile.metadata.as_json(), "created_at": it.created_at });
    with_customer(it, own)
}

fn with_customer(it: &Customer, mut row: Value) -> Value {
    let profile = &it.profile;
    let at_stripe = it.provider_ids.get(&ProviderName::new("stripe"));

    row["customer"] = json!(it.external_id);
    row["name"] = json!(profile.name);
    row["email"] = json!(profile.email);
    row["address"] = json!(profile.address);
    row["postal_code"] = json!(profile.postal_code);
    row["city"] = json!(profile.city);
    row["region"] = json!(profile.region);

    row["country"] = json!(profile.country);
    row["tax_id"] = json!(profile.tax_id);
    row["tax_exempt"] = json!(profile.tax_exempt);
    row["tax_exempt_reason"] = json!(profile.tax_exempt_reason);
    row["stripe_customer"] = json!(at_stripe);

    row
}

fn subscription(account: &Account, it: &Subscription) -> Value {
    let items: Vec<_> = it
        .terms
        .price
        .items
        .iter()
        .filter(|item| item.editable)
        .map(|item| format!("{}={}", item.key, item.quantity))
        .collect();
    let anchor: Option<Timestamp> =
        it.current.as_ref().filter(|_| it.status != Status::Trialing).map(|current| current.cycle.anchor);
    let card = account.cards_in_turn(it.card).find_map(|method| method.card());
    let mut row = with_customer(
        &account.customer,
        json!({
            "id": it.id, "status": it.status, "plan": it.terms.plan, "interval": it.terms.interval(), "currency": it.currency(), "seats": it.terms.seats,
            "seats_used": it.seats_used, "items": items.join(" "), "coupon": it.discount.as_ref().map(|discount| &discount.coupon.code), "anchor": anchor,
            "period_start": it.period().map(|period| period.start), "period_end": it.period().map(|period| period.end),
            "cancel_at_period_end": it.is_ending(), "provider": it.provider, "stripe_payment_method": card.map(|card| &card.reference),
        }),
    );
    if let Some(card) = card {
        row["stripe_customer"] = json!(card.holder);
    }
    row
}

fn invoice(it: &Invoice) -> Value {
    json!({
        "number": it.number(), "id": it.id, "customer": it.customer.external_id, "subscription": it.subscription, "kind": it.kind, "status": it.status,
        "currency": it.currency(), "subtotal": figure(it.totals.subtotal), "tax": figure(it.totals.tax), "total": figure(it.totals.total),
        "balance_used": figure(it.balance_applied), "amount_paid": figure(it.paid), "amount_due": figure(it.outstanding()),
        "issued_at": it.issued_at, "closed_at": it.closed_at, "description": it.summary(),
    })
}

fn entries(it: &Transaction) -> impl Iterator<Item = Value> {
    it.entries.iter().map(move |entry| {
        json!({
            "transaction": it.id, "at": it.at, "customer": it.customer.external_id, "kind": it.kind, "reference": it.reference,
            "account": entry.account, "currency": entry.amount.currency(), "amount": figure(entry.amount),
        })
    })
}
