//! How much a refund or a dispute takes of a payment.

use super::bill::{Bill, BillEntry, Role};
use super::invoicing::part_of;
use super::take::Take;
use crate::model::{Charge, Dispute, DisputeState, Line, LineKind, Loss, Payment, ProviderProfile, Refunds};
use crate::value::{Money, Refusal, Result};

/// Checks a refund that the merchant asks for, and returns its amount. With none asked, that is all that is left.
pub(crate) fn amount_to_refund(
    payment: &Payment,
    provider: Option<&ProviderProfile>,
    asked: Option<Money>,
) -> Result<Money> {
    let left = payment.refundable()?;
    let amount = part_of(left, asked, &format!("can still be refunded{}", whereabouts(payment)?))?;

    if let Some(provider) = provider {
        require_provider_can_refund(provider, payment, amount)?;
    }

    Ok(amount)
}

/// Says where the money that cannot be refunded has gone, such as `: of $100.00, $20.00 has been refunded`.
fn whereabouts(payment: &Payment) -> Result<String, Refusal> {
    let received = payment.received()?;
    let pending = Money::sum(received.currency(), payment.pending_refunds().map(|refund| refund.amount))?;
    let is_lost = payment.dispute.as_ref().is_some_and(|dispute| dispute.state == DisputeState::Lost);

    let held = "is held by an open dispute, which bars any refund until it closes";
    let places = [
        (payment.refunded().minus(pending)?, "has been refunded"),
        (pending, "is being refunded"),
        (payment.disputed(), if is_lost { "was lost in a dispute" } else { held }),
    ];
    let gone: Vec<_> = places
        .iter()
        .filter(|(amount, _)| amount.is_positive())
        .map(|(amount, how)| format!("{amount} {how}"))
        .collect();

    Ok(if gone.is_empty() { String::new() } else { format!(": of {received}, {}", gone.join(" and ")) })
}

fn require_provider_can_refund(provider: &ProviderProfile, payment: &Payment, amount: Money) -> Result<(), Refusal> {
    let is_partial = amount != payment.amount;
    let step = provider.limits(amount.currency()).map_or(1, |limits| limits.step);

    let remedy = if is_partial && provider.capabilities.refunds == Refunds::FullOnly {
        "refund it whole, or refund a part in its dashboard and record that as already made".to_owned()
    } else if amount.minor() % step != 0 {
        format!("send a multiple of {}", Money::from_minor(step, amount.currency())?)
    } else {
        return Ok(());
    };

    Err(Refusal::ExceedsRemainder(format!("{} cannot refund {amount} of this payment; {remedy}", payment.provider)))
}

/// The money that leaves when a dispute moves on from `before`. It is negative where it comes back.
pub(crate) fn taken_by_dispute(before: Option<&Dispute>, dispute: &Dispute) -> Money {
    match (before, dispute.state) {
        (None, DisputeState::Open | DisputeState::Lost) => dispute.amount,
        (Some(before), DisputeState::Won) => -before.amount,
        _ => Money::zero(dispute.amount.currency()),
    }
}

/// A bank may take a whole payment although part of it was refunded. The customer has then had that part twice.
pub(crate) fn loss_by(payment: &Payment, dispute: &Dispute) -> Result<Loss, Refusal> {
    let disputed = dispute.amount.up_to(payment.received()?);
    let taken = disputed.up_to(payment.held()?);

    Ok(Loss { taken, recharged: disputed.minus(taken)? })
}

/// What is asked for after a lost dispute: what `takes` had paid of their charges, and what was had twice.
pub(crate) fn bill_for_loss(charges: &[&Charge], takes: &[Take], recharged: Option<Money>) -> Result<Bill, Refusal> {
    let mut entries = Vec::new();

    for charge in charges {
        for take in takes.iter().filter(|take| take.charge == charge.id) {
            let why = format!("{} that was paid, and taken back in a dispute", take.gross()?);
            let line = Line::untaxed(LineKind::BroughtForward, &charge.description, why, take.gross()?);

            entries.push(BillEntry { line, role: Role::Shown });
        }
    }

    if let Some(amount) = recharged.filter(|amount| amount.is_positive()) {
        let why = format!("{amount} that was refunded, and then taken back in a dispute as well");
        entries.push(BillEntry::sale(Line::untaxed(LineKind::Charge, "Returned twice", why, amount), None));
    }

    Ok(Bill::of(entries))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_provider, succeeded, wallet_provider};
    use crate::model::{Refund, RefundState};
    use crate::value::builders::{now_on, refusal, usd};

    fn dispute(amount: &str, state: DisputeState) -> Dispute {
        Dispute { reference: "dp_1".to_owned(), amount: usd(amount), state }
    }

    /// A payment of $100, with a refund of $30 that is pending.
    fn being_refunded() -> Payment {
        let mut payment = succeeded("100.00");
        payment.refunds.push(Refund::new(usd("30.00"), now_on("2027-04-16")));

        payment
    }

    fn refund(payment: &Payment, asked: Option<&str>) -> Result<Money> {
        amount_to_refund(payment, Some(&card_provider()), asked.map(usd))
    }

    #[test]
    fn no_more_goes_back_than_is_left_after_pending_refunds() {
        assert_eq!(refund(&being_refunded(), None).unwrap(), usd("70.00"));
        assert_eq!(refusal(refund(&being_refunded(), Some("70.01"))).code(), "exceeds_remainder");
    }

    #[test]
    fn a_refusal_says_where_the_money_went() {
        let mut payment = being_refunded();
        payment.refunds.push(Refund::new(usd("10.00"), now_on("2027-04-16")));
        payment.refunds[1].conclude(RefundState::Succeeded).unwrap();
        payment.record_dispute(dispute("50.00", DisputeState::Open)).unwrap();

        assert_eq!(
            refusal(refund(&payment, Some("20.00"))).to_string(),
            "nothing can still be refunded: of $100.00, $10.00 has been refunded and $30.00 is being refunded \
             and $50.00 is held by an open dispute, which bars any refund until it closes"
        );

        payment.record_dispute(dispute("50.00", DisputeState::Lost)).unwrap();
        assert_eq!(
            refusal(refund(&payment, Some("20.00"))).to_string(),
            "only $10.00 can still be refunded: of $100.00, $10.00 has been refunded and $30.00 is being refunded \
             and $50.00 was lost in a dispute; ask for no more than that"
        );
    }

    #[test]
    fn a_provider_of_whole_refunds_is_asked_for_no_part() {
        let whole_only = |asked| amount_to_refund(&succeeded("100.00"), Some(&wallet_provider()), Some(usd(asked)));

        assert!(whole_only("100.00").is_ok());
        assert_eq!(refusal(whole_only("99.00")).code(), "exceeds_remainder");
    }

    #[test]
    fn a_dispute_takes_its_money_once_and_returns_it_if_won() {
        use DisputeState::*;

        let whole = |state| dispute("100.00", state);
        let taken = |(before, state): (Option<_>, _)| taken_by_dispute(before.map(whole).as_ref(), &whole(state));
        let moves = [(None, Open), (None, Lost), (None, Won), (Some(Open), Lost), (Some(Open), Won)];

        assert_eq!(moves.map(taken), ["100", "100", "0", "0", "-100"].map(usd));
    }

    #[test]
    fn what_was_refunded_and_then_disputed_as_well_is_charged_anew() {
        let loss = loss_by(&being_refunded(), &dispute("100.00", DisputeState::Lost));

        assert_eq!(loss, Ok(Loss { taken: usd("70.00"), recharged: usd("30.00") }));
    }
}
