//! The named users of a subscription.

use axum::Json;
use axum::http::StatusCode;
use prorata_domain::account::Selector;
use prorata_domain::history::Filter;
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::{ExternalId, Metadata};
use prorata_domain::seat::{Occupant, Seat, SeatBatch, SeatRole};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::page::{List, Listing};
use crate::failure::{Failure, Named};
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, mount, reply};
use crate::wire::{Body, Email, Given, Id, Label, Meta, Paragraph, Params, Path, Time};

pub(super) fn routes() -> Routes {
    mount!(list, allocate, remove)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Seat)]
struct SeatView {
    user: String,
    email: Option<String>,
    name: Option<String>,
    image: Option<String>,
    role: SeatRole,
    invited: bool,
    metadata: Metadata,
    allocated_at: Time,
    removed_at: Option<Time>,
}

fn view(seat: &Seat) -> SeatView {
    let Occupant { user, email, name, image, role, invited, metadata, .. } = seat.occupant.clone();
    SeatView {
        user: user.to_string(),
        email,
        name,
        image,
        role,
        invited,
        metadata,
        allocated_at: Time(seat.allocated_at),
        removed_at: seat.removed_at.map(Time),
    }
}

/// List seats, oldest first
///
/// `status` is active (the default), removed or all.
#[utoipa::path(get, path = "/subscriptions/{id}/seats", params(Listing), responses((status = 200, body = List<SeatView>)))]
async fn list(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Params(query): Params<Listing>,
) -> Reply<List<SeatView>> {
    let filter = Filter::from(query);
    let status = Some(filter.status.clone().unwrap_or("active".to_owned())).filter(|status| status != "all");
    reply(List::of(app.history.seats(&caller, Filter { subscription: Some(id), status, ..filter }).await?, view))
}

/// One user; or, under `users`, up to 100.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = AllocateSeats)]
struct SeatUsers {
    #[schema(no_recursion)]
    users: Option<Vec<SeatUsers>>,
    /// Your id for the user; for someone invited, their email by default.
    user: Option<Id>,
    email: Option<Email>,
    name: Option<Label>,
    image: Option<Paragraph>,
    role: Option<SeatRole>,
    invited: Option<bool>,
    metadata: Option<Meta>,
}

impl SeatUsers {
    fn occupant(self) -> Result<Occupant, Failure> {
        let email = self.email.given();
        let invited = self.invited.unwrap_or(false);
        let by_email =
            email.as_deref().filter(|_| invited).map(|email| ExternalId::parse("email", email)).transpose()?;
        let mut occupant = Occupant::new(self.user.given().or(by_email).ok_or(Failure::Required("user".to_owned()))?);
        occupant.email = email;
        occupant.name = self.name.given();
        occupant.image = self.image.given();
        occupant.role = self.role.unwrap_or_default();
        occupant.invited = invited;
        occupant.metadata = self.metadata.given().unwrap_or_default();
        Ok(occupant)
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = SeatAllocation)]
struct Seated {
    allocated: Vec<String>,
    /// They held a seat already; their details are replaced.
    skipped: Vec<String>,
    /// No seat was left.
    rejected: Vec<String>,
    seats: u32,
    seats_used: u32,
}

/// Seat users
///
/// The reply is 207 if part of a batch did not fit, and 409 if a single user did not.
#[utoipa::path(post, path = "/subscriptions/{id}/seats", request_body = SeatUsers, responses((status = 200, body = Seated), (status = 207, body = Seated)))]
async fn allocate(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Body(mut body): Body<SeatUsers>,
) -> Created<Seated> {
    let single = body.users.is_none();
    let users = body.users.take().unwrap_or_else(|| vec![body]);
    let batch = SeatBatch::new(users.into_iter().map(SeatUsers::occupant).collect::<Result<_, _>>()?)?;
    let done = app.seats.allocate_or_update(&caller, &Selector::id(id), batch).await?;
    let names = |users: &[ExternalId]| users.iter().map(ToString::to_string).collect();
    let status = match done.allocation.rejected.is_empty() {
        true => StatusCode::OK,
        false if single => return Err(Named::NoFreeSeat.into()),
        false => StatusCode::MULTI_STATUS,
    };
    let seated = Seated {
        allocated: names(&done.allocation.allocated),
        skipped: names(&done.allocation.skipped),
        rejected: names(&done.allocation.rejected),
        seats: done.subscription.capacity(),
        seats_used: done.subscription.seats_used,
    };
    Ok((status, Json(seated)))
}

/// Free a user's seat
///
/// Capacity and price stay.
#[utoipa::path(delete, path = "/subscriptions/{id}/seats/{user}", responses((status = 200, body = SeatView)))]
async fn remove(app: App, Auth(caller): Auth, Path((id, Id(user))): Path<(SubscriptionId, Id)>) -> Reply<SeatView> {
    reply(view(&app.seats.remove(&caller, &Selector::id(id), user).await?.seat))
}
