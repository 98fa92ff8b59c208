//! A customer's id at their provider, and their saved cards.

use super::run::{Difference, Run};
use crate::model::import::{CustomerRows, HeldAt, Place, Standing};
use crate::model::{Card, Instrument};
use crate::value::Result;
use crate::workflow::account::Account;
use crate::workflow::payment_method;

/// Saves what the customer lacks, and says whether they lacked anything.
pub(super) fn complete(account: &mut Account, rows: &CustomerRows, run: &mut Run) -> Result<bool> {
    let had_id = !account.customer.provider_ids.is_empty();
    let default = account.cards_in_turn(None).find_map(|method| method.card()).map(|card| card.reference.clone());
    let mut has_changed = false;
    let mut cards: Vec<(Place, &HeldAt, &Card)> = Vec::new();

    for (place, held) in in_order(rows) {
        if !is_known_holder(account, held) {
            match account.customer.provider_ids.get(&held.provider) {
                // A card names its own holder, so the rows of a new customer may have several.
                Some(_) if !had_id => {}
                Some(id) if !run.contradict(place, &Difference::new("stripe_customer", &held.id, id), None) => continue,
                _ => {
                    account.edit_customer().provider_ids.insert(held.provider.clone(), held.id.clone());
                    has_changed = true;
                }
            }
        }

        let is_new = |card: &&Card| {
            let is_listed = cards.iter().any(|(.., other)| other.reference == card.reference);
            !is_listed && account.customer.named_method(&card.reference).is_err()
        };
        cards.extend(held.card.as_ref().filter(is_new).map(|card| (place, held, card)));
    }

    if let Some((place, ..)) = cards.first().filter(|_| pays_all_by_hand(rows)) {
        run.remark(*place, "stripe_payment_method", "is not saved, since they pay each invoice themselves");
        return Ok(has_changed);
    }

    // The card that is saved last becomes the default.
    for (place, held, card) in cards.into_iter().rev() {
        let difference =
            default.as_ref().map(|stored| Difference::new("stripe_payment_method", &card.reference, stored));

        if difference.is_none_or(|difference| run.contradict(place, &difference, None)) {
            payment_method::save(account, &held.provider, Instrument::Card(card.clone()))?;
            has_changed = true;
        }
    }

    Ok(has_changed)
}

/// What is said of the customer comes before what is said of one subscription, and one that has ended comes last.
fn in_order(rows: &CustomerRows) -> impl Iterator<Item = (Place, &HeldAt)> {
    let mut stating: Vec<_> = rows.rows.iter().filter(|row| row.held_at.is_some()).collect();
    stating.sort_by_key(|row| row.subscription.as_ref().map(|it| it.standing == Some(Standing::Canceled)));

    stating.into_iter().filter_map(|row| Some((row.place, row.held_at.as_ref()?)))
}

fn is_known_holder(account: &Account, held: &HeldAt) -> bool {
    let customer = &account.customer;
    let mut cards = customer.methods.iter().filter_map(|method| method.card());

    customer.provider_ids.get(&held.provider) == Some(&held.id) || cards.any(|card| card.holder == held.id)
}

/// A saved card pays every renewal, and such a payer has never agreed to that.
fn pays_all_by_hand(rows: &CustomerRows) -> bool {
    let mut live = rows.subscriptions().filter(|(_, it)| it.standing != Some(Standing::Canceled)).peekable();

    live.peek().is_some() && live.all(|(_, it)| it.is_paid_by_hand)
}
