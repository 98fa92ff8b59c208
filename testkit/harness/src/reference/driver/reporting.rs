//! Holds the reports to their own sums, to the documents and to the model.

use futures_util::future::try_join;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::documents::lines;
use super::observing::{agree_within, amount, records};
use super::{Checked, Driver};
use crate::Reply;
use crate::reference::exact::{Exact, ZERO, whole};
use crate::reference::model::{RefundState, days};

const MOVEMENTS: [&str; 5] = ["new", "expansion", "contraction", "churn", "reactivation"];

/// Longer than any period.
const DAYS_TO_RUN_OUT: u32 = 450;

impl Driver<'_> {
    pub(super) async fn compare_reports(&self, invoices: &[Value], notes: &[Value]) -> Checked {
        if !self.site.has_reports {
            return Ok(());
        }

        let (recurring, revenue) =
            try_join(self.read_report("mrr", self.model.now), self.read_report("revenue", self.model.now)).await?;

        self.compare_recurring_revenue(records(&recurring))?;
        compare_revenue(records(&revenue), invoices, notes)
    }

    /// It reaches two days further each way, since the catalog's time zone may have moved.
    async fn read_report(&self, name: &str, now: Timestamp) -> Checked<Reply> {
        let (from, to) = ((self.started_at - days(2)).strftime("%F"), (now + days(2)).strftime("%F"));

        self.get(&format!("reports/{name}?from={from}&to={to}")).await
    }

    fn compare_recurring_revenue(&self, months: &[Value]) -> Checked {
        let mut so_far = ZERO;

        for month in months {
            exactly("the recurring revenue at a month's start", amount(&month["start"]), so_far)?;
            so_far += MOVEMENTS.iter().map(|movement| amount(&month[movement])).sum::<Exact>();
            exactly("the recurring revenue at a month's end", amount(&month["end"]), so_far)?;

            if month["customers_end"] != i64::from(so_far > ZERO) {
                return Err(format!("the customers are miscounted in {month}"));
            }
        }

        // The price is rounded, and then its monthly share.
        let agree = |expected| agree_within(whole(2), "the recurring revenue", so_far, expected);

        self.model.monthly_revenue().map_or(Ok(()), agree)
    }

    /// Once the subscription has ended and all its time has passed, nothing can still be deferred.
    pub(super) async fn run_out_revenue(&mut self) -> Checked {
        if !self.site.has_reports || self.subscription.is_null() {
            return Ok(());
        }

        // A refund is deferred until it has gone through, since only then does it get its credit note.
        while self.model.refunds.iter().any(|refund| refund.state == RefundState::Pending) {
            self.settle_refund(0, true).await?;
        }

        // It is refused where the subscription has ended already.
        self.shop.post(&self.subscription_path("/cancel"), json!({ "timing": "immediately" })).await;

        let later = self.model.now + days(DAYS_TO_RUN_OUT);
        self.post("clock", json!({ "now": later.to_string() })).await?;

        let revenue = self.read_report("revenue", later).await?;
        let deferred = records(&revenue).last().map_or(ZERO, |month| amount(&month["deferred"]));

        exactly("the revenue that is deferred in the end", deferred, ZERO)
    }
}

fn compare_revenue(months: &[Value], invoices: &[Value], notes: &[Value]) -> Checked {
    let total = |months: &[Value], figure: &str| months.iter().map(|month| amount(&month[figure])).sum::<Exact>();
    let kept = |months| total(months, "billed") - total(months, "given_back");

    for (place, month) in months.iter().enumerate() {
        let so_far = &months[..=place];
        let accounted_for = total(so_far, "recognized") + amount(&month["deferred"]);

        exactly("revenue recognized plus deferred", accounted_for, kept(so_far))?;
    }

    // A void is taken back by its credit note. An offer that has lapsed may have none, and then counts for nothing.
    let counts = |it: &&Value| it["status"] != "void" || notes.iter().any(|note| note["invoice"] == it["id"]);
    let invoiced: Exact = invoices.iter().filter(counts).map(sold).sum();
    let credited: Exact = notes.iter().map(sold).sum();

    exactly(
        "what was billed less what went back",
        kept(months) + total(months, "lost_in_disputes"),
        invoiced - credited,
    )
}

/// A document's lines before tax, without what an earlier one has billed.
fn sold(document: &Value) -> Exact {
    lines(document).filter(|line| line["kind"] != "brought_forward").map(|line| amount(&line["amount"])).sum()
}

fn exactly(what: &str, seen: Exact, expected: Exact) -> Checked {
    agree_within(ZERO, what, seen, expected)
}
