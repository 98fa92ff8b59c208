//! The ledger, the audit, and background work that needs a person.

use prorata_domain::audit::Violation;
use prorata_domain::job::Job;
use prorata_domain::ledger::{Entry, Transaction};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::{List, Listing};
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Dec, Params, Time};

pub(super) fn routes() -> Routes {
    mount!(ledger, audit, parked, revive)
}

#[derive(Serialize, ToSchema)]
struct LedgerTransaction {
    id: Uuid,
    customer: String,
    kind: String,
    /// The invoice, payment, refund, change or credit note.
    reference: Uuid,
    at: Time,
    /// They sum to zero.
    entries: Vec<LedgerEntry>,
}

#[derive(Serialize, ToSchema)]
struct LedgerEntry {
    account: String,
    /// A debit is positive.
    amount: Dec,
    currency: &'static str,
}

/// List ledger transactions, newest first
#[utoipa::path(get, path = "/ledger", params(Listing), responses((status = 200, body = List<LedgerTransaction>)))]
async fn ledger(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<LedgerTransaction>> {
    let entry = |it: &Entry| LedgerEntry {
        account: it.account.clone(),
        amount: it.amount.into(),
        currency: it.amount.currency().code(),
    };
    let view = |it: &Transaction| LedgerTransaction {
        id: it.id.0,
        customer: it.customer.external_id.to_string(),
        kind: it.kind.clone(),
        reference: it.reference,
        at: Time(it.at),
        entries: it.entries.iter().map(entry).collect(),
    };
    reply(List::of(app.history.ledger(&caller, query.into()).await?, view))
}

#[derive(Serialize, ToSchema)]
struct Audit {
    ok: bool,
    violations: Vec<Violation>,
}

/// Check the merchant's books against every invariant
#[utoipa::path(get, path = "/audit", responses((status = 200, body = Audit)))]
async fn audit(app: App, Auth(caller): Auth) -> Reply<Audit> {
    let violations = app.auditor.audit(&caller).await?;
    reply(Audit { ok: violations.is_empty(), violations })
}

#[derive(Serialize, ToSchema)]
struct ParkedJob {
    customer_id: Uuid,
    kind: &'static str,
    due_at: Time,
    error: Option<String>,
}

/// List background jobs that kept failing
#[utoipa::path(get, path = "/parked-jobs", responses((status = 200, body = List<ParkedJob>)))]
async fn parked(app: App, Auth(caller): Auth) -> Reply<List<ParkedJob>> {
    let view = |job: Job| ParkedJob {
        customer_id: job.customer.0,
        kind: job.kind.into(),
        due_at: Time(job.due),
        error: job.error,
    };
    reply(List::whole(app.jobs.parked(&caller).await?.into_iter().map(view)))
}

#[derive(Serialize, ToSchema)]
#[schema(as = RetriedJobs)]
struct Revived {
    revived: u64,
}

/// Try every parked job again
#[utoipa::path(post, path = "/parked-jobs/retry", responses((status = 200, body = Revived)))]
async fn revive(app: App, Auth(caller): Auth) -> Reply<Revived> {
    reply(Revived { revived: app.jobs.revive(&caller).await? })
}
