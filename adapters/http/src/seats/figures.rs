//! Figures about a subscription that several replies show.

use prorata_domain::account::Account;
use prorata_domain::subscription::Subscription;
use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};

pub(super) fn billing_mode(account: &Account, it: &Subscription) -> &'static str {
    match account.renews_by_card(it) {
        _ if it.terms.price.is_free() => "free",
        true => "recurring",
        false => "manual",
    }
}

/// To the nearest whole number; 0 of nothing is 0.
pub(super) fn percentage(part: Decimal, whole: Decimal) -> i64 {
    let share = part.checked_mul(Decimal::ONE_HUNDRED).and_then(|scaled| scaled.checked_div(whole));
    share
        .and_then(|share| share.round_dp_with_strategy(0, RoundingStrategy::MidpointAwayFromZero).to_i64())
        .unwrap_or(0)
}
