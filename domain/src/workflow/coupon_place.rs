//! A change that brings a coupon holds one of its places from when it is accepted, and frees it if it never applies.

use super::account::Account;
use crate::model::{Coupon, Redemption};
use crate::value::{Result, SubscriptionId};

pub(super) fn hold(account: &mut Account, subscription: SubscriptionId, coupon: &Coupon) {
    let place = Redemption { coupon: coupon.key(), subscription };

    account.journal.unredeemed.retain(|freed| *freed != place);
    account.journal.redeemed.push(place);
}

/// The place stays taken if the subscription has had the coupon, or another of its changes would bring it.
pub(super) fn release(account: &mut Account, id: SubscriptionId, coupon: Option<&Coupon>) -> Result<()> {
    let Some(key) = coupon.map(Coupon::key) else { return Ok(()) };

    let has_had_it = account.subscriptions.get(id)?.coupons_had.contains(&key);
    let is_still_wanted = account.changes.iter().any(|change| change.subscription == id && change.holds_coupon(&key));
    if has_had_it || is_still_wanted {
        return Ok(());
    }

    let place = Redemption { coupon: key, subscription: id };
    account.journal.redeemed.retain(|held| *held != place);
    account.journal.unredeemed.push(place);

    Ok(())
}
