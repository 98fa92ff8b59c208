//! Filling, freeing and counting seats. Nothing here charges anyone.

use prorata_domain::access::Caller;
use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::history::Filter;
use prorata_domain::input::{ExternalId, Metadata};
use prorata_domain::seat::{Occupant, Seat, SeatBatch};
use prorata_domain::subscription::Subscription;
use prorata_domain::{Error, Refusal};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::envelope::{Answer, answer, answer_with};
use super::figures::percentage;
use super::keys::ServerKey;
use super::product::WhichProduct;
use super::proration::{Working, more_seats};
use crate::failure::Failure;
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Given, Id, Label, Meta, Millis, Num, Params, Whole};

pub(super) fn routes() -> Routes {
    mount!(bulk_allocate, allocate, remove, count, count_by_query, list)
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Capacity {
    active_count: u32,
    capacity_units: u32,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Utilization {
    #[serde(flatten)]
    capacity: Capacity,
    vacant_seats: u32,
    utilization_percentage: i64,
    exceeded: bool,
}

fn capacity(it: &Subscription) -> Capacity {
    Capacity { active_count: it.seats_used, capacity_units: it.capacity() }
}

fn utilization(it: &Subscription) -> Utilization {
    Utilization {
        capacity: capacity(it),
        vacant_seats: it.vacant_seats(),
        utilization_percentage: percentage(it.seats_used.into(), it.capacity().into()),
        exceeded: it.seats_used > it.capacity(),
    }
}

fn occupant(Id(user): Id, email: Option<Label>, name: Option<Label>, metadata: Option<Meta>) -> Occupant {
    let mut occupant = Occupant::new(user);
    occupant.email = email.given();
    occupant.name = name.given();
    occupant.metadata = metadata.given().unwrap_or_default();

    occupant
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct BulkAllocate {
    requesting_entity_id: Id,
    product_slug: Option<Label>,
    /// 1 to 100, each once.
    users: Vec<BulkUser>,
    metadata: Option<Meta>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct BulkUser {
    external_user_id: Id,
    email: Option<Label>,
    name: Option<Label>,
}

#[derive(Serialize, ToSchema)]
struct BulkAllocated {
    allocated: Vec<String>,
    skipped: Vec<String>,
    rejected: Vec<String>,
    capacity: Capacity,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    message: Option<String>,
}

/// Seat up to 100 users
///
/// It is one step. The reply is 207 if some did not fit.
#[utoipa::path(post, path = "/capacity/bulk-allocate", security(("bearer" = []), ("service" = [])), params(WhichProduct), request_body = BulkAllocate, responses((status = 200, body = BulkAllocated), (status = 207, body = BulkAllocated)))]
async fn bulk_allocate(
    app: App,
    ServerKey(caller): ServerKey,
    Params(product): Params<WhichProduct>,
    Body(body): Body<BulkAllocate>,
) -> Answer<BulkAllocated> {
    let selector = product.seats_of(body.requesting_entity_id, body.product_slug)?;
    let occupants = body
        .users
        .into_iter()
        .map(|user| occupant(user.external_user_id, user.email, user.name, body.metadata.clone()));
    let done = app.seats.allocate(&caller, &selector, SeatBatch::new(occupants.collect())?).await?;
    let lists = &done.allocation;
    let names = |users: &[ExternalId]| users.iter().map(ToString::to_string).collect();
    let message = (!lists.rejected.is_empty()).then(|| {
        format!(
            "All {} seats are taken, so {} did not fit. Buy more with proration-checkout, and send them again.",
            done.subscription.capacity(),
            lists.rejected.len()
        )
    });
    let status = if message.is_some() { 207 } else { 200 };
    answer_with(
        status,
        BulkAllocated {
            allocated: names(&lists.allocated),
            skipped: names(&lists.skipped),
            rejected: names(&lists.rejected),
            capacity: capacity(&done.subscription),
            message,
        },
    )
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct AllocateOne {
    requesting_entity_id: Id,
    product_slug: Option<Label>,
    external_user_id: Id,
    email: Option<Label>,
    name: Option<Label>,
    metadata: Option<Meta>,
    confirm_proration: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct AllocatedOne {
    success: bool,
    message: String,
    #[serde(flatten)]
    next: SeatOutcome,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum SeatOutcome {
    Counted {
        capacity: Utilization,
    },
    #[serde(rename_all = "camelCase")]
    Quoted {
        requires_proration: bool,
        proration: OneMoreSeat,
    },
    #[serde(rename_all = "camelCase")]
    Confirmed {
        requires_checkout: bool,
        new_capacity: u32,
        proration_amount: i64,
    },
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct OneMoreSeat {
    amount: Num,
    #[serde(flatten)]
    working: Working,
    current_seats: u32,
    new_seats: u32,
}

/// Seat one user, or quote one more seat
#[utoipa::path(post, path = "/capacity/allocate", security(("bearer" = []), ("service" = [])), params(WhichProduct), request_body = AllocateOne, responses((status = 200, body = AllocatedOne)))]
async fn allocate(
    app: App,
    ServerKey(caller): ServerKey,
    Params(product): Params<WhichProduct>,
    Body(body): Body<AllocateOne>,
) -> Answer<AllocatedOne> {
    let selector = product.seats_of(body.requesting_entity_id, body.product_slug)?;
    let batch = SeatBatch::new(vec![occupant(body.external_user_id, body.email, body.name, body.metadata)])?;
    let done = app.seats.allocate_or_update(&caller, &selector, batch).await?;
    let counted = SeatOutcome::Counted { capacity: utilization(&done.subscription) };
    let seats = done.subscription.capacity();

    if done.allocation.rejected.is_empty() {
        return answer(AllocatedOne { success: true, message: "The user holds a seat.".to_owned(), next: counted });
    }
    let preview = match app.changes.preview(&caller, &Selector::id(done.subscription.id), &more_seats(seats + 1)).await
    {
        Err(Error::Refused(
            why @ (Refusal::NotSoldBySeat | Refusal::SeatsOutOfRange { .. } | Refusal::NoTierForSeats(_)),
        )) => {
            return answer(AllocatedOne {
                success: false,
                message: format!("Every seat is taken, and {why}."),
                next: counted,
            });
        }
        preview => preview?,
    };
    let due = preview.quote.settlement.due_now;
    let working = Working::of(&preview.account, preview.subscription, &preview.quote)?;
    let next = match body.confirm_proration {
        Some(true) => {
            SeatOutcome::Confirmed { requires_checkout: true, new_capacity: seats + 1, proration_amount: due.minor() }
        }
        _ => SeatOutcome::Quoted {
            requires_proration: true,
            proration: OneMoreSeat { amount: due.into(), working, current_seats: seats, new_seats: seats + 1 },
        },
    };
    answer(AllocatedOne {
        success: false,
        message: format!("Every seat is taken. One more costs {due} now; buy it with proration-checkout."),
        next,
    })
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct RemoveUser {
    requesting_entity_id: Id,
    product_slug: Option<Label>,
    external_user_id: Id,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct UserRemoved {
    external_user_id: String,
    already_removed: bool,
    removed_at: Option<Millis>,
    capacity: Utilization,
}

/// Free a user's seat
#[utoipa::path(post, path = "/capacity/remove", security(("bearer" = []), ("service" = [])), params(WhichProduct), request_body = RemoveUser, responses((status = 200, body = UserRemoved)))]
async fn remove(
    app: App,
    ServerKey(caller): ServerKey,
    Params(product): Params<WhichProduct>,
    Body(body): Body<RemoveUser>,
) -> Answer<UserRemoved> {
    let selector = product.seats_of(body.requesting_entity_id, body.product_slug)?;
    let done = app.seats.remove(&caller, &selector, body.external_user_id.0).await?;
    answer(UserRemoved {
        external_user_id: done.seat.occupant.user.to_string(),
        already_removed: done.already,
        removed_at: done.seat.removed_at.map(Millis),
        capacity: utilization(&done.subscription),
    })
}

#[derive(Deserialize, ToSchema, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhoseSeats {
    requesting_entity_id: Id,
    product_slug: Option<Label>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct SeatCount {
    #[serde(flatten)]
    utilization: Utilization,
    /// `recurring`, `manual` or `free`.
    billing_mode: &'static str,
}

async fn seated(
    app: &App,
    caller: &Caller,
    whose: WhoseSeats,
    product: WhichProduct,
) -> Result<(Subscription, Account), Failure> {
    let tenant = Locator::External(whose.requesting_entity_id.0.clone());
    let selector = product.seats_of(whose.requesting_entity_id, whose.product_slug)?;
    let account = app.customers.account(caller, &tenant).await?;

    Ok((selector.pick(&account)?.clone(), account))
}

/// Count a tenant's seats
#[utoipa::path(post, path = "/capacity/count", security(("bearer" = []), ("service" = [])), params(WhichProduct), request_body = WhoseSeats, responses((status = 200, body = SeatCount)))]
async fn count(
    app: App,
    ServerKey(caller): ServerKey,
    Params(product): Params<WhichProduct>,
    Body(whose): Body<WhoseSeats>,
) -> Answer<SeatCount> {
    let (subscription, account) = seated(&app, &caller, whose, product).await?;
    answer(SeatCount {
        utilization: utilization(&subscription),
        billing_mode: account.billing_mode(&subscription).into(),
    })
}

/// Count a tenant's seats, by a query
#[utoipa::path(get, path = "/capacity/count", security(("bearer" = []), ("service" = [])), params(WhoseSeats), responses((status = 200, body = SeatCount)))]
async fn count_by_query(app: App, key: ServerKey, Params(whose): Params<WhoseSeats>) -> Answer<SeatCount> {
    count(app, key, Params(WhichProduct::default()), Body(whose)).await
}

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Holding {
    #[default]
    Active,
    Removed,
    All,
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhichAllocations {
    requesting_entity_id: Id,
    product_slug: Option<Label>,
    #[param(inline)]
    status: Option<Holding>,
    page: Option<Whole>,
    /// 50 by default, 100 at most.
    limit: Option<Whole>,
}

#[derive(Serialize, ToSchema)]
struct Allocations {
    allocations: Vec<Allocation>,
    capacity: Utilization,
    pagination: Pagination,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Allocation {
    external_user_id: String,
    email: Option<String>,
    name: Option<String>,
    status: &'static str,
    allocated_at: Millis,
    removed_at: Option<Millis>,
    metadata: Metadata,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Pagination {
    total: u64,
    page: u32,
    limit: u32,
    total_pages: u64,
    has_next_page: bool,
    has_previous_page: bool,
}

/// List a tenant's seats, oldest first
#[utoipa::path(get, path = "/capacity/allocations", security(("bearer" = []), ("service" = [])), params(WhichAllocations), responses((status = 200, body = Allocations)))]
async fn list(app: App, ServerKey(caller): ServerKey, Params(query): Params<WhichAllocations>) -> Answer<Allocations> {
    let whose = WhoseSeats { requesting_entity_id: query.requesting_entity_id, product_slug: query.product_slug };
    let (subscription, _) = seated(&app, &caller, whose, WhichProduct::default()).await?;

    let clamped = |asked: Option<Whole>, default: u32, most: i64| {
        asked.map_or(default, |Whole(asked)| asked.clamp(1, most) as u32)
    };
    let page = clamped(query.page, 1, 10_000_000);
    let limit = clamped(query.limit, 50, 100);
    let status = match query.status.unwrap_or_default() {
        Holding::Active => Some("active".to_owned()),
        Holding::Removed => Some("removed".to_owned()),
        Holding::All => None,
    };
    let filter = Filter {
        subscription: Some(subscription.id),
        status,
        limit: Some(limit),
        skip: (page - 1) * limit,
        ..Filter::default()
    };
    let total = app.history.count_seats(&caller, filter.clone()).await?;
    let view = |seat: Seat| Allocation {
        external_user_id: seat.occupant.user.to_string(),
        email: seat.occupant.email,
        name: seat.occupant.name,
        status: if seat.removed_at.is_some() { "removed" } else { "active" },
        allocated_at: Millis(seat.allocated_at),
        removed_at: seat.removed_at.map(Millis),
        metadata: seat.occupant.metadata,
    };
    let total_pages = total.div_ceil(limit.into());
    answer(Allocations {
        allocations: app.history.seats(&caller, filter).await?.records.into_iter().map(view).collect(),
        capacity: utilization(&subscription),
        pagination: Pagination {
            total,
            page,
            limit,
            total_pages,
            has_next_page: u64::from(page) < total_pages,
            has_previous_page: page > 1,
        },
    })
}
