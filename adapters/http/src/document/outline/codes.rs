//! Refusals that several operations share, by the native API's codes.

pub(super) const CUSTOMER: &str = "customer_not_found";
pub(super) const SUBSCRIPTION: &str = "subscription_not_found";
/// For a route that finds the subscription by its customer.
pub(super) const LIVE_SUBSCRIPTION: &str = "customer_not_found live_subscription_not_found";
pub(super) const RUNNING: &str = "not_started subscription_ended";
pub(super) const SEAT_COUNT: &str = "seats_out_of_range no_tier_for_seats amount_too_large";
pub(super) const PLAN: &str = "unknown_plan currency_not_sold interval_not_sold";
/// What keeps any subscription from being changed.
pub(super) const CHANGING: &str = "past_due quarantined paused starts_later subscription_ending nothing_to_change \
    seats_in_use scheduled_for_another_time";
pub(super) const STANDING: &str = "past_due quarantined starts_later";
pub(super) const STARTING: &str = "quarantined subscription_exists subscription_ending";
pub(super) const PAYING: &str = "provider_unsuitable provider_error charge_in_flight";
pub(super) const BY_CHECKOUT: &str = "return_url_required";
pub(super) const BY_CARD: &str = "card_required not_a_card payment_method_not_found";
