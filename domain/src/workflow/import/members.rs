//! Seating the members on a list.

use std::collections::HashSet;

use super::identity::digest;
use super::run::{Difference, Run};
use crate::model::import::{CustomerRows, FindingKind, Member, Place};
use crate::model::{MAX_BATCH, Seat, SeatBatch};
use crate::value::{ExternalId, Invalid, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::seat::{self, IfSeated};
use crate::workflow::selector::Selector;

/// The members of one customer who have been listed so far.
#[derive(Debug, Default)]
pub(crate) struct Listed(HashSet<u64>);

/// Up to a batch of one subscription's members, each with their row.
pub(crate) struct MemberRows<'a> {
    pub(crate) subscription: SubscriptionId,
    rows: Vec<(Place, &'a Member)>,
}

impl MemberRows<'_> {
    pub(crate) fn users(&self) -> Vec<ExternalId> {
        self.rows.iter().map(|(_, member)| member.occupant.user.clone()).collect()
    }
}

/// Sorts a customer's members into batches. Somebody who is listed twice counts once.
pub(crate) fn in_batches<'a>(
    account: &Account,
    rows: &'a CustomerRows,
    listed: &mut Listed,
    run: &mut Run,
) -> Vec<MemberRows<'a>> {
    let mut batches: Vec<MemberRows<'a>> = Vec::new();

    for (place, member) in rows.rows.iter().filter_map(|row| Some((row.place, row.member.as_ref()?))) {
        let selector = Selector::of(account.customer.external_id.clone()).in_family(member.family.clone());
        let Ok(subscription) = selector.pick(account).map(|found| found.id) else {
            run.refuse(place, Invalid::new("customer", "has no live subscription that matches; import that first"));
            continue;
        };

        if !listed.0.insert(digest((subscription, &member.occupant.user))) {
            run.summary.already_there += 1;
            continue;
        }

        match batches.iter_mut().rfind(|batch| batch.subscription == subscription) {
            Some(batch) if batch.rows.len() < MAX_BATCH => batch.rows.push((place, member)),
            _ => batches.push(MemberRows { subscription, rows: vec![(place, member)] }),
        }
    }

    batches
}

/// `known` holds the seats that the batch's users hold or once held.
pub(crate) fn take(account: &mut Account, batch: &MemberRows<'_>, known: &[Seat], run: &mut Run) -> Result<()> {
    let mut present = Vec::new();

    for (place, member) in &batch.rows {
        let Some((field, absence)) = &member.absence else {
            present.push(member.occupant.clone());
            continue;
        };

        let user = &member.occupant.user;
        match known.iter().find(|seat| seat.is_held() && seat.occupant.user == *user) {
            Some(held) => {
                let difference = Difference::new(field, format!("{absence} for {user}"), "a seat");
                if run.contradict(*place, &difference, None) {
                    seat::remove(account, batch.subscription, &mut held.clone())?;
                }
            }
            None => {
                run.summary.left_out += 1;
                run.say(FindingKind::LeftOut, *place, field, format!("is {absence}, so {user} is not seated"));
            }
        }
    }

    if present.is_empty() {
        return Ok(());
    }

    let allocation = seat::allocate(account, batch.subscription, SeatBatch::new(present)?, known, IfSeated::Leave)?;
    run.summary.seats += allocation.allocated.len() as u64;
    run.summary.already_there += allocation.skipped.len() as u64;

    for (place, _) in batch.rows.iter().filter(|(_, member)| allocation.rejected.contains(&member.occupant.user)) {
        run.refuse(*place, Invalid::new("user", "has no free seat; raise the subscription's seats first"));
    }

    Ok(())
}
