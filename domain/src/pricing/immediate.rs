//! The quote for a change that takes effect in mid-period, and the bill behind any quote.

use jiff::Timestamp;

use super::bill::Bill;
use super::billing_date::ShortPeriod;
use super::discount::{discount_left_at, discount_on, discount_up_to};
use super::first_period::first_bill;
use super::position::{Position, Subscriber};
use super::priced::{Priced, add_up};
use super::proration::{Proration, prorate};
use super::target::Resolved;
use super::trial::{days_of, trial_days};
use crate::model::{Discount, Effect, Line, Particulars, Quote, Subscription, SwitchCredit, Terms, Totals, Treatment};
use crate::value::{Cycle, Invalid, Period, Result, Share};

pub(super) fn quote_at_once(position: &Position<'_>, mut resolved: Resolved, at: Timestamp) -> Result<Quote> {
    let subscriber = position.subscriber;
    let subscription = subscriber.subscription;

    let effect = effect_of(&resolved, subscriber, at)?;
    require_a_bill_to_come(&resolved.particulars, effect)?;

    // A trial was not paid for, so its end gives nothing back: neither money, nor the credits that it granted.
    if resolved.particulars.ends_trial && subscription.is_in_trial() {
        resolved.credit = SwitchCredit::None;
    }

    let discount = discount_after(subscription, &resolved, effect, at)?;
    let share = subscriber.remaining_share(subscription.running()?.whole_period(), at);
    let tax = subscriber.treatment_of(&resolved.terms, at);

    let billing = Billing {
        terms: &resolved.terms,
        particulars: &resolved.particulars,
        effect,
        discount: discount.as_ref(),
        tax: &tax,
        credit: resolved.credit,
        at,
    };
    let bill = billing.bill(position, share)?;

    let renews_at = renewal_after(subscription, &resolved, effect, at)?;
    add_up(position, resolved, Priced { effect, effective_at: at, share: Some(share), discount, bill, renews_at })
}

/// The bill behind a quote, worked out again from the charges as they are now.
/// There is none if that no longer comes to what was quoted, as after a refund of what the quote gives credit for.
pub(crate) fn bill_of(position: &Position<'_>, quote: &Quote) -> Result<Option<Bill>> {
    let billing = Billing {
        terms: &quote.terms,
        particulars: &quote.particulars,
        effect: quote.effect,
        discount: quote.discount.as_ref(),
        tax: &quote.treatment,
        credit: quote.switch_credit,
        at: quote.effective_at,
    };

    let bill = match (quote.effect, quote.share) {
        (Effect::Start, _) => {
            first_bill(position.subscriber, billing.terms, billing.discount, billing.tax, billing.short())?
        }
        (_, None) => Bill::default(),
        (_, Some(share)) => billing.bill(position, share)?,
    };

    let figures = |lines: &[Line]| lines.iter().map(|line| (line.amount, line.treatment())).collect::<Vec<_>>();
    let lines = bill.lines();
    let is_as_quoted =
        figures(&lines) == figures(&quote.lines) && Totals::of(quote.currency(), &lines)?.tax == quote.tax;

    Ok(is_as_quoted.then_some(bill))
}

/// All that a change's bill follows from, apart from the charges. A quote keeps each part of it.
struct Billing<'a> {
    terms: &'a Terms,
    particulars: &'a Particulars,
    effect: Effect,
    discount: Option<&'a Discount>,
    tax: &'a Treatment,
    credit: SwitchCredit,
    at: Timestamp,
}

impl Billing<'_> {
    fn short(&self) -> Option<Period> {
        self.particulars.billing_date.map(|end| Period { start: self.at, end })
    }

    fn bill(&self, position: &Position<'_>, share: Share) -> Result<Bill> {
        let subscriber = position.subscriber;
        let costs_nothing = matches!(self.effect, Effect::Schedule | Effect::Trial { .. })
            || stays_in_trial(subscriber.subscription, self.terms, self.particulars);
        if costs_nothing {
            return Ok(Bill::default());
        }

        let short = self.short().map(|period| ShortPeriod::of(subscriber, self.terms.interval(), period));
        let proration = Proration {
            terms: self.terms,
            discount: self.discount,
            tax: self.tax,
            at: self.at,
            share,
            restarts: self.effect == Effect::Restart,
            short: short.transpose()?,
            credit: self.credit,
            is_waived: self.particulars.is_unprorated,
        };

        prorate(position, &proration)
    }
}

/// A change in a trial costs nothing, unless it ends the trial or is to another currency.
fn stays_in_trial(subscription: &Subscription, new: &Terms, particulars: &Particulars) -> bool {
    subscription.is_in_trial() && new.currency() == subscription.currency() && !particulars.ends_trial
}

pub(super) fn effect_of(resolved: &Resolved, subscriber: Subscriber<'_>, at: Timestamp) -> Result<Effect> {
    let Resolved { terms, particulars, .. } = resolved;
    let subscription = subscriber.subscription;

    if let Some(days) = trial_days(subscriber, terms)?.filter(|_| !particulars.ends_trial) {
        let named = particulars.trial_end.map(|end| days_of(subscriber, Period { start: at, end }));
        return Ok(Effect::Trial { days: named.unwrap_or(days) });
    }

    if stays_in_trial(subscription, terms, particulars) {
        return Ok(Effect::Amend);
    }

    let restarts = subscription.is_in_trial()
        || terms.currency() != subscription.currency()
        || terms.interval() != subscription.terms.interval()
        || particulars.billing_date.is_some();

    Ok(if restarts { Effect::Restart } else { Effect::Amend })
}

/// Without proration, a whole new period would be free. That is too easily asked for by mistake.
fn require_a_bill_to_come(particulars: &Particulars, effect: Effect) -> Result<(), Invalid> {
    if particulars.is_unprorated && effect == Effect::Restart && particulars.billing_date.is_none() {
        let problem =
            "cannot be false where a whole new period starts; send a `billing_date` for the next bill, or leave it out";
        return Err(Invalid::new("prorate", problem));
    }

    Ok(())
}

/// A coupon's time is used for the days that it covers: those of a new period, or the rest of this one.
fn discount_after(
    subscription: &Subscription,
    resolved: &Resolved,
    effect: Effect,
    at: Timestamp,
) -> Result<Option<Discount>> {
    let Resolved { terms, particulars, .. } = resolved;
    let next_period = |discount: Discount| discount.for_next_period(terms.interval());

    let unused = match (particulars.coupon_at_once(), effect) {
        (Some(change), _) => change.unused_on(terms),
        (None, Effect::Amend) => return Ok(discount_on(subscription, terms)),
        (None, _) => discount_left_at(subscription, terms, at)?,
    };

    match effect {
        Effect::Restart => {
            discount_up_to(particulars.billing_date, unused.and_then(next_period), subscription, terms, at)
        }
        Effect::Amend if !subscription.is_in_trial() => {
            let rest = subscription.running()?.cycle.share_by_months(at, terms.interval(), &subscription.zone.0)?;
            Ok(unused.and_then(next_period).map(|discount| discount.covering_only(rest)))
        }
        _ => Ok(unused),
    }
}

fn renewal_after(subscription: &Subscription, resolved: &Resolved, effect: Effect, at: Timestamp) -> Result<Timestamp> {
    let zone = &subscription.zone.0;
    let unnamed = match effect {
        Effect::Trial { days } => Period::of_days(at, days, zone)?,
        Effect::Restart => Cycle::starting(at).period(resolved.terms.interval(), zone)?,
        _ => subscription.running()?.period,
    };

    Ok(resolved.particulars.billing_date.or(resolved.particulars.trial_end).unwrap_or(unnamed.end))
}

#[cfg(test)]
mod tests {
    use crate::model::builders::running;
    use crate::model::{ChangeTarget, Edit};
    use crate::pricing::builders::{Case, at_once, at_seat_price, to_billing_date, to_seats, with_coupon, workings};
    use crate::value::builders::{day, usd};
    use crate::value::{Error, Interval};

    fn ten_seats() -> Case {
        Case::of(running("team", 10))
    }

    #[test]
    fn a_coupon_at_once_credits_the_old_price_and_charges_the_discounted_one() {
        let quote = ten_seats().quote(at_once(with_coupon("FIFTH"))).unwrap();

        assert_eq!(
            workings(&quote.lines),
            [
                "10 seats × $7.00/seat × 15/30 days = -$35.00",
                "10 seats × $7.00/seat × (100% − 20%) × 15/30 days = $28.00"
            ]
        );
        assert_eq!((quote.settlement.to_balance, quote.recurring.gross), (usd("7.00"), usd("56.00")));
    }

    #[test]
    fn a_custom_price_is_prorated_like_any_other() {
        let quote = ten_seats().quote(at_once(at_seat_price("5.00"))).unwrap();

        assert_eq!((quote.net, quote.recurring.gross), (usd("-10.00"), usd("50.00")));
    }

    #[test]
    fn a_billing_date_charges_up_to_it_over_the_whole_period_that_would_end_on_it() {
        let quote = ten_seats().quote(to_billing_date("2027-05-10")).unwrap();

        assert_eq!(workings(&quote.lines)[1], "10 seats × $7.00/seat × 24/30 days = $56.00");
        assert_eq!((quote.credit, quote.settlement.due_now), (usd("35.00"), usd("21.00")));
    }

    #[test]
    fn a_plan_seats_a_coupon_and_a_billing_date_give_one_quote() {
        let target = to_billing_date("2027-05-10").plan("business").seats(12).coupon(Edit::Set("FIFTH".to_owned()));

        let quote = ten_seats().quote(target).unwrap();

        // ($150 + 2 × $12) × 80% × 24/30.
        assert_eq!((quote.credit, quote.charge), (usd("35.00"), usd("111.36")));
        assert_eq!((quote.recurring.gross, quote.renews_at), (usd("139.20"), Some(day("2027-05-10"))));
    }

    #[test]
    fn a_change_that_is_priced_from_the_past_stays_within_the_period() {
        let from = |date| ten_seats().quote(to_seats(15).effective_at(day(date)));

        assert_eq!(from("2027-04-07").unwrap().net, usd("28.00"));
        assert!(matches!(from("2027-03-31"), Err(Error::Invalid(invalid)) if invalid.field == "effective_at"));
    }

    #[test]
    fn a_whole_new_period_is_never_given_away_for_want_of_proration() {
        let yearly = ChangeTarget::default().interval(Interval::Year).prorate(false);

        assert!(matches!(ten_seats().quote(yearly), Err(Error::Invalid(invalid)) if invalid.field == "prorate"));
    }
}
