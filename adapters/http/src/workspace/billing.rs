//! A workspace's subscription, its credits and its use of them.

use prorata_domain::access::Caller;
use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::credit::PoolBalance;
use prorata_domain::subscription::{Status, Subscription, overdue};
use prorata_domain::{Invalid, Result};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::figures::{Limits, STORAGE, main_pool};
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Id, Millis, Num, Params};

pub(super) fn routes() -> Routes {
    mount!(subscription, balance, usage)
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub(super) struct WhichWorkspace {
    /// The customer's external id.
    pub(super) workspace_id: Id,
}

impl WhichWorkspace {
    async fn read(self, app: &App, caller: &Caller) -> Result<(Account, Option<Subscription>)> {
        let id = self.workspace_id.0;
        let account = app.customers.account(caller, &Locator::External(id.clone())).await?;
        let subscription = Selector::of(id).about_credits().pick(&account).ok().cloned();

        Ok((account, subscription))
    }
}

#[derive(Serialize, ToSchema)]
struct PaidSubscriptionFound {
    /// Null without one that is paid for.
    subscription: Option<PaidSubscription>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PaidSubscription {
    current_billing_period: BillingPeriod,
    currency: String,
    /// `active`, which a trial is too, or `past_due`, which a suspension is too.
    status: &'static str,
    /// When it is to end.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    cancel_date: Option<Millis>,
}

#[derive(Serialize, ToSchema)]
struct BillingPeriod {
    start: Millis,
    end: Millis,
}

fn if_paid(it: &Subscription) -> Option<PaidSubscription> {
    let period = it.period().filter(|_| !it.terms.price.is_free() && !it.is_paused())?;

    Some(PaidSubscription {
        current_billing_period: BillingPeriod { start: Millis(period.start), end: Millis(period.end) },
        currency: it.currency().code().to_lowercase(),
        status: if it.status.gives_access() { "active" } else { "past_due" },
        cancel_date: it.is_ending().then_some(Millis(period.end)),
    })
}

/// Read a workspace's paid subscription
#[utoipa::path(get, path = "/v3/billing/subscription", params(WhichWorkspace), responses((status = 200, body = PaidSubscriptionFound)))]
async fn subscription(
    app: App,
    Auth(caller): Auth,
    Params(which): Params<WhichWorkspace>,
) -> Reply<PaidSubscriptionFound> {
    let (_, subscription) = which.read(&app, &caller).await?;

    reply(PaidSubscriptionFound { subscription: subscription.as_ref().and_then(if_paid) })
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct WorkspaceBalance {
    workspace_id: String,
    /// The wallet's total.
    credits: i64,
    /// The subscription's, or else the catalog's first.
    currency: Option<String>,
    wallet: CreditWallet,
    addons: Allowances,
    billing_hold: bool,
    /// `past_due`, `suspended` or `quarantined`.
    billing_hold_reason: Option<&'static str>,
    billing_hold_at: Option<Millis>,
    /// Credits that were used beyond zero.
    credit_debt: i64,
}

/// The pool `credits`. No figure is below zero.
#[derive(Default, Serialize, ToSchema)]
struct CreditWallet {
    total: i64,
    recurring: i64,
    purchased: i64,
}

#[derive(Serialize, ToSchema)]
struct Allowances {
    seats: Allowance,
    storage: Allowance,
}

#[derive(Serialize, ToSchema)]
struct Allowance {
    /// The limit, or 0 where the plan states none.
    total: u64,
    used: Num,
}

fn wallet(pool: &PoolBalance) -> CreditWallet {
    CreditWallet { total: pool.left(), recurring: pool.grant_left(), purchased: pool.purchased }
}

fn allowances(account: &Account, subscription: Option<&Subscription>) -> Allowances {
    let limits = Limits::of(account, subscription);
    let seated = subscription.map_or(0, |it| it.seats_used);
    let stored = subscription.and_then(|it| it.current.as_ref()).map(|current| current.used(STORAGE));

    Allowances {
        seats: Allowance { total: limits.seats.unwrap_or(0).into(), used: Num(seated.into()) },
        storage: Allowance { total: limits.storage.unwrap_or(0), used: Num(stored.unwrap_or_default()) },
    }
}

/// Why a workspace is held, and since when. A debt or a pause comes before a quarantine.
fn hold(account: &Account, subscription: Option<&Subscription>) -> Result<Option<(&'static str, Option<Millis>)>> {
    if let Some(it) = subscription
        && let Some(overdue) = overdue(account, it)?
    {
        let reason = if it.status == Status::Suspended { "suspended" } else { "past_due" };
        return Ok(Some((reason, Some(Millis(overdue.since)))));
    }

    if let Some(pause) = subscription.filter(|it| it.is_paused()).and_then(Subscription::pause) {
        return Ok(Some(("suspended", Some(Millis(pause.since)))));
    }

    let customer = &account.customer;
    Ok(customer.profile.quarantined.then_some(("quarantined", customer.quarantined_at.map(Millis))))
}

/// Read a workspace's credits, limits and any hold
#[utoipa::path(get, path = "/v3/billing/balance", params(WhichWorkspace), responses((status = 200, body = WorkspaceBalance)))]
async fn balance(app: App, Auth(caller): Auth, Params(which): Params<WhichWorkspace>) -> Reply<WorkspaceBalance> {
    let (account, subscription) = which.read(&app, &caller).await?;
    let subscription = subscription.as_ref();

    let pool = main_pool(&account, subscription);
    let wallet = pool.as_ref().map(wallet).unwrap_or_default();
    let currency = subscription.map(Subscription::currency).or(account.catalog().first_currency());
    let (reason, since) = hold(&account, subscription)?.unzip();

    reply(WorkspaceBalance {
        workspace_id: account.customer.external_id.to_string(),
        credits: wallet.total,
        currency: currency.map(|currency| currency.code().to_lowercase()),
        wallet,
        addons: allowances(&account, subscription),
        billing_hold: reason.is_some(),
        billing_hold_reason: reason,
        billing_hold_at: since.flatten(),
        credit_debt: pool.map_or(0, |pool| pool.used_beyond_zero()),
    })
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct WorkspaceUsage {
    /// The credits that were spent in this period.
    total_chats_used: i64,
    /// The period's end, or without a subscription the start of next month.
    resets_at: Millis,
}

/// Read how many credits a workspace has spent in this period
#[utoipa::path(get, path = "/v3/billing/usage", params(WhichWorkspace), responses((status = 200, body = WorkspaceUsage)))]
async fn usage(app: App, Auth(caller): Auth, Params(which): Params<WhichWorkspace>) -> Reply<WorkspaceUsage> {
    let (account, subscription) = which.read(&app, &caller).await?;

    let period_end = subscription
        .as_ref()
        .and_then(|it| it.pause().map_or(it.period().map(|period| period.end), |pause| pause.resumes_at));
    let resets_at = period_end.or_else(|| account.catalog().billing.start_of_next_month(account.now.billing));

    reply(WorkspaceUsage {
        total_chats_used: main_pool(&account, subscription.as_ref()).map_or(0, |pool| pool.spent),
        resets_at: Millis(
            resets_at.ok_or(Invalid::new("now", "lies at the end of the calendar; use another sandbox"))?,
        ),
    })
}
