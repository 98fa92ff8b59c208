//! `prorata reconcile`.

use anyhow::ensure;
use jiff::Timestamp;
use prorata_domain::access::Caller;
use prorata_domain::calendar::instant;
use prorata_domain::id::MerchantId;
use prorata_domain::recovery::{LostPayment, Recovered};
use serde_json::{Value, json};

use super::Out;
use super::provider_flags::ProviderFlags;
use super::store::{self, Store, Whose};

#[derive(clap::Args)]
pub(super) struct Reconcile {
    /// One merchant's id or name; all of them by default
    #[arg(long, value_name = "ID")]
    merchant: Option<String>,
    /// A time before the backup, such as 2027-04-01T00:00:00Z [default: 35 days before the last event]
    #[arg(long, value_parser = time, value_name = "TIME")]
    since: Option<Timestamp>,
    /// List what would be booked, and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    store: Store,
    #[command(flatten)]
    providers: ProviderFlags,
}

fn time(written: &str) -> Result<Timestamp, String> {
    instant("since", written).map_err(|invalid| invalid.problem)
}

impl Reconcile {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        let mut options = self.store.existing()?;
        self.providers.apply(&mut options)?;
        let (_, services) = store::open(&options).await?;

        // One merchant's provider may be out of reach, and that must not keep the others from being put right.
        let mut report = Report::default();
        for merchant in (Whose { merchant: self.merchant }).one_or_all(&services).await? {
            match services.recovery.reconcile(&Caller::of(merchant), self.since, !self.dry_run).await {
                Ok(recovered) => report.add(merchant, &recovered),
                Err(error) => report.add_failure(merchant, &error),
            }
        }

        out.say(report.data(self.dry_run), report.text(self.dry_run))?;
        ensure!(
            report.failed.is_empty(),
            "not every merchant was reconciled; mend that and run this again before any worker"
        );

        Ok(())
    }
}

/// What was found, both as data and as lines of text.
#[derive(Default)]
struct Report {
    on_invoices: Vec<Value>,
    on_balance: Vec<Value>,
    unplaced: Vec<Value>,
    unlisted: Vec<Value>,
    failed: Vec<Value>,
    lines: Vec<String>,
}

impl Report {
    fn add(&mut self, merchant: MerchantId, recovered: &Recovered) {
        for lost in &recovered.payments {
            self.add_payment(merchant, lost);
        }

        for provider in &recovered.unlisted {
            self.unlisted.push(json!({ "merchant": merchant, "provider": provider }));
            self.lines.push(format!(
                "merchant {merchant}: {provider} gives no list; compare its dashboard with the open invoices"
            ));
        }
    }

    fn add_payment(&mut self, merchant: MerchantId, lost: &LostPayment) {
        let LostPayment { provider, listed, .. } = lost;
        let customer = lost.customer.as_ref().map(|customer| customer.external_id.as_str());

        let (list, whereabouts) = match customer {
            Some(customer) if lost.pays_debt => (&mut self.on_invoices, format!("pays an invoice of {customer:?}")),
            Some(customer) => (
                &mut self.on_balance,
                format!("goes to the balance of {customer:?}; sell them again what it bought, or refund it"),
            ),
            None => (&mut self.unplaced, format!("is from a customer who is not here; look it up at {provider}")),
        };

        list.push(json!({
            "merchant": merchant,
            "payment": listed.id,
            "provider": provider,
            "reference": listed.reference,
            "amount": listed.amount.amount().to_string(),
            "currency": listed.amount.currency(),
            "description": listed.description,
            "customer": customer,
        }));
        self.lines.push(format!("merchant {merchant}: {}: {} {whereabouts}", listed.reference, listed.amount));
    }

    fn add_failure(&mut self, merchant: MerchantId, error: &prorata_domain::Error) {
        self.failed.push(json!({ "merchant": merchant, "error": error.to_string() }));
        self.lines.push(format!("merchant {merchant}: {error}"));
    }

    fn data(&self, is_dry_run: bool) -> Value {
        let Self { on_invoices, on_balance, unplaced, unlisted, failed, .. } = self;

        json!({
            "dry_run": is_dry_run,
            "on_invoices": on_invoices,
            "on_balance": on_balance,
            "unplaced": unplaced,
            "unlisted": unlisted,
            "failed": failed,
        })
    }

    fn text(&self, is_dry_run: bool) -> String {
        let mut lines = self.lines.clone();
        let (on_invoices, on_balance, unplaced) = (self.on_invoices.len(), self.on_balance.len(), self.unplaced.len());

        lines
            .push(format!("Put on an invoice: {on_invoices}. Put on a balance: {on_balance}. Not placed: {unplaced}."));
        lines.extend(is_dry_run.then(|| "This was a dry run, and nothing was written.".to_owned()));

        lines.join("\n")
    }
}
