//! A customer, as the workspace object that two routes return.

use prorata_domain::access::Caller;
use prorata_domain::account::Account;
use prorata_domain::credit::{MAIN_POOL, Strategy};
use prorata_domain::history::Filter;
use prorata_domain::input::Metadata;
use prorata_domain::payment::ProviderName;
use prorata_domain::seat::Seat;
use prorata_domain::subscription::{Status, Subscription};
use serde::Serialize;
use utoipa::ToSchema;

use super::figures::{Limits, STORAGE, main_pool, plan_of};
use crate::failure::Failure;
use crate::handler::App;
use crate::wire::{Millis, Num};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Workspace {
    id: String,
    name: String,
    icon: Option<String>,
    created_at: Millis,
    updated_at: Millis,
    last_activity_at: Millis,
    plan: Option<String>,
    stripe_id: Option<String>,
    settings: Option<Metadata>,
    is_past_due: bool,
    is_suspended: bool,
    is_quarantined: bool,
    is_verified: bool,
    billing_currency: Option<String>,
    #[serde(flatten)]
    pub(super) credits: Credits,
    /// `PREPAID` or `POSTPAID`.
    billing_strategy: &'static str,
    overage_cap_amount: Option<Num>,
    auto_recharge_enabled: bool,
    auto_recharge_trigger: Option<u32>,
    auto_recharge_amount: Option<u32>,
    custom_monthly_credits: Option<u32>,
    custom_seats_limit: Option<u32>,
    custom_storage_limit: Option<u64>,
    resolved_credits_limit: Option<u32>,
    resolved_seats_limit: Option<u32>,
    resolved_storage_limit: Option<u64>,
    members: Vec<WorkspaceMember>,
    invitations: Vec<Invitation>,
}

#[derive(Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = WorkspaceCredits)]
pub(super) struct Credits {
    credits_recurring: i64,
    credits_purchased: i64,
    /// Their sum.
    total_credits: i64,
}

/// The original nests the user in one reply and not in the other, so this has both shapes.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct WorkspaceMember {
    workspace_id: String,
    user_id: String,
    user: WorkspaceUser,
    #[serde(flatten)]
    flat: WorkspaceUser,
    /// `ADMIN`, `MEMBER` or `GUEST`.
    role: String,
    created_at: Millis,
    updated_at: Millis,
}

#[derive(Clone, Serialize, ToSchema)]
struct WorkspaceUser {
    name: Option<String>,
    email: Option<String>,
    image: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Invitation {
    created_at: Millis,
    updated_at: Millis,
    email: String,
    #[serde(rename = "type")]
    role: String,
}

fn role(seat: &Seat) -> String {
    <&str>::from(seat.occupant.role).to_uppercase()
}

fn member(workspace_id: String, seat: &Seat) -> WorkspaceMember {
    let occupant = &seat.occupant;
    let user =
        WorkspaceUser { name: occupant.name.clone(), email: occupant.email.clone(), image: occupant.image.clone() };

    WorkspaceMember {
        workspace_id,
        user_id: occupant.user.to_string(),
        flat: user.clone(),
        user,
        role: role(seat),
        created_at: Millis(seat.allocated_at),
        updated_at: Millis(seat.updated_at),
    }
}

fn invitation(seat: &Seat) -> Invitation {
    Invitation {
        created_at: Millis(seat.allocated_at),
        updated_at: Millis(seat.updated_at),
        email: seat.occupant.email.clone().unwrap_or_else(|| seat.occupant.user.to_string()),
        role: role(seat),
    }
}

impl Workspace {
    /// Reads the subscription's seats, which an account does not hold.
    pub(super) async fn read(
        app: &App,
        caller: &Caller,
        account: &Account,
        subscription: Option<&Subscription>,
    ) -> Result<Self, Failure> {
        let Some(id) = subscription.map(|it| it.id) else { return Ok(Self::of(account, None, &[])) };

        let held = Filter { subscription: Some(id), status: Some("active".to_owned()), ..Filter::default() };
        let seats = app.history.all(held, |filter| app.history.seats(caller, filter)).await?;

        Ok(Self::of(account, subscription, &seats))
    }

    fn of(account: &Account, subscription: Option<&Subscription>, seats: &[Seat]) -> Self {
        let customer = &account.customer;
        let profile = &customer.profile;
        let overrides = &customer.profile.overrides;
        let policy = &customer.profile.credit_policy;

        let limits = Limits::of(account, subscription);
        let pool = main_pool(account, subscription);
        let credits = Credits {
            credits_recurring: pool.as_ref().map_or(0, |held| held.granted),
            credits_purchased: pool.as_ref().map_or(0, |held| held.purchased),
            total_credits: pool.as_ref().map_or(0, |held| held.total()),
        };
        let (invited, members): (Vec<_>, Vec<_>) = seats.iter().partition(|seat| seat.occupant.invited);

        Self {
            id: customer.external_id.to_string(),
            name: customer.name().to_owned(),
            icon: profile.icon.clone(),
            created_at: Millis(customer.created_at),
            updated_at: Millis(customer.updated_at),
            last_activity_at: Millis(customer.last_activity_at),
            plan: plan_of(account, subscription).map(|plan| plan.key.to_uppercase()),
            stripe_id: customer.provider_ids.get(&ProviderName::new("stripe")).cloned(),
            settings: profile.settings.clone(),
            is_past_due: subscription.is_some_and(|it| it.status == Status::PastDue),
            is_suspended: subscription.is_some_and(|it| it.status == Status::Suspended),
            is_quarantined: profile.quarantined,
            is_verified: profile.verified,
            billing_currency: subscription.map(|it| it.currency().code().to_lowercase()),
            credits,
            billing_strategy: if policy.strategy == Strategy::Postpaid { "POSTPAID" } else { "PREPAID" },
            overage_cap_amount: policy.overage_cap.map(|cap| Num(cap.0)),
            auto_recharge_enabled: policy.recharge_enabled,
            auto_recharge_trigger: policy.recharge_trigger,
            auto_recharge_amount: policy.recharge_credits,
            custom_monthly_credits: overrides.credits.get(MAIN_POOL).copied(),
            custom_seats_limit: overrides.seats,
            custom_storage_limit: overrides.limits.get(STORAGE).copied(),
            resolved_credits_limit: limits.credits,
            resolved_seats_limit: limits.seats,
            resolved_storage_limit: limits.storage,
            members: members.into_iter().map(|seat| member(customer.external_id.to_string(), seat)).collect(),
            invitations: invited.into_iter().map(invitation).collect(),
        }
    }
}
