//! What a change costs. There is one [`quote`]; previews and changes in every API go through it.

mod lines;
mod settlement;
mod target;

mod token;

use jiff::Timestamp;

pub(crate) use lines::{period_lines, unused_time};
pub use settlement::Settlement;
pub use target::{Direction, Intent, Target};
pub(crate) use token::Promise;

use crate::{
    Refusal, Result,
    account::Account,
    catalog::{SwitchCredit, TaxRate, Timing},
    invoice::{Line, LineKind, Totals},
    money::Money,
    payment::Collection,
    subscription::{Cover, Discount, Status, Subscription, Terms},
};

pub use crate::model::Quote;

pub use crate::model::Effect;

pub use crate::model::Recurring;

pub use crate::model::Warning;

impl Quote {
    /// Where the total goes when it is collected in this way; `settlement` assumes a provider takes it.
    pub fn settlement_by(&self, collection: Collection) -> Result<Settlement, Refusal> {
        let nothing = Settlement::nothing(self.currency());
        Ok(match collection {
            Collection::NextInvoice => Settlement { carried: self.total()?.at_least_zero(), ..nothing },
            // No provider's minimum applies to money that came another way.
            Collection::External => {
                Settlement { due_now: self.settlement.owed()?, carried: nothing.carried, ..self.settlement }
            }
            _ => self.settlement,
        })
    }
}

impl Recurring {
    /// What `terms` cost a period, after any discount.
    pub fn of(terms: &Terms, discount: Option<&Discount>, tax: Option<&TaxRate>) -> Result<Self, Refusal> {
        let totals = Totals::of(terms.currency(), &period_lines(terms, discount, tax, None)?)?;
        Ok(Self { net: totals.subtotal, tax: totals.tax, gross: totals.total })
    }
}

/// Prices moving `subscription` to `target` at the instant `at`. It reads, and changes nothing.
pub fn quote(account: &Account, subscription: &Subscription, target: &Target, at: Timestamp) -> Result<Quote> {
    let current = subscription.running()?;
    if matches!(subscription.status, Status::PastDue | Status::Suspended) {
        return Err(Refusal::PastDue.into());
    }
    if account.customer.profile.quarantined {
        return Err(Refusal::Quarantined.into());
    }
    let step = target.resolve(account.catalog(), subscription)?;
    let (old, new) = (&subscription.terms, step.terms);
    let other_currency = new.currency() != old.currency();
    let in_trial = current.cover == Cover::Trial && !other_currency;
    let effect = match step.timing {
        Timing::EndOfPeriod if subscription.is_ending() => return Err(Refusal::SubscriptionEnding.into()),
        Timing::EndOfPeriod => Effect::Schedule,
        Timing::Immediately if other_currency || (new.interval() != old.interval() && !in_trial) => Effect::Restart,
        Timing::Immediately => Effect::Amend,
    };
    let kept = subscription.discount.clone().filter(|discount| discount.coupon.covers(&new.plan, new.currency()));
    let runs_out_early = effect == Effect::Restart && kept.clone().and_then(Discount::for_next_period).is_none();
    let warnings = [
        (subscription.discount.is_some() && (kept.is_none() || runs_out_early), Warning::ActiveDiscountWillBeLost),
        (account.scheduled_change(subscription.id).is_some(), Warning::ScheduledChangeWillBeWithdrawn),
        (step.shown_early, Warning::SwitchTakesEffectAtPeriodEnd),
        (subscription.require_room(new.seats).is_err(), Warning::SeatsInUseExceedTarget),
        (subscription.is_ending(), Warning::SubscriptionWillNotRenew),
    ];
    let billing = &account.catalog().billing;
    let share = current.period.share_at(at, billing.proration, &billing.timezone);
    let mut quote = blank(account, subscription, new, effect, at)?;
    quote.discount = if effect == Effect::Amend { kept } else { kept.and_then(Discount::for_next_period) };
    (quote.direction, quote.share) = (step.direction, Some(share));
    quote.warnings = warnings.into_iter().filter_map(|(holds, warning)| holds.then_some(warning)).collect();
    let lines = match effect {
        Effect::Schedule => Vec::new(),
        _ if in_trial => Vec::new(),
        _ => lines::for_change(subscription, current, &quote, share, step.credit == SwitchCredit::ProRata)?,
    };
    if effect == Effect::Schedule {
        quote.effective_at = current.period.end;
    }
    total(quote, lines, account, subscription)
}

/// Prices the first period of a subscription that has not started.
pub(crate) fn first_period(account: &Account, subscription: &Subscription, trial_days: u32) -> Result<Quote> {
    let effect = if trial_days > 0 { Effect::Trial { days: trial_days } } else { Effect::Start };
    let mut quote = blank(account, subscription, subscription.terms.clone(), effect, account.now.billing)?;
    quote.discount.clone_from(&subscription.discount);
    let mut lines = Vec::new();
    if effect == Effect::Start {
        quote.discount = quote.discount.and_then(Discount::for_next_period);
        lines = period_lines(&quote.terms, quote.discount.as_ref(), quote.tax_rate.as_ref(), None)?;
    }
    total(quote, lines, account, subscription)
}

fn blank(account: &Account, subscription: &Subscription, terms: Terms, effect: Effect, at: Timestamp) -> Result<Quote> {
    let zero = Money::zero(terms.currency());
    Ok(Quote {
        terms,
        effect,
        direction: Direction::Upgrade,
        effective_at: at,
        share: None,
        lines: Vec::new(),
        credit: zero,
        charge: zero,
        net: zero,
        tax: zero,
        settlement: Settlement::nothing(zero.currency()),
        recurring: Recurring { net: zero, tax: zero, gross: zero },
        warnings: Vec::new(),
        discount: None,
        tax_rate: account.tax_rate(),
        revision: subscription.revision,
    })
}

fn total(mut quote: Quote, lines: Vec<Line>, account: &Account, subscription: &Subscription) -> Result<Quote> {
    let totals = Totals::of(quote.currency(), &lines)?;
    let credits = lines.iter().filter(|line| line.kind == LineKind::Credit).map(|line| -line.amount);
    quote.credit = Money::sum(quote.currency(), credits)?;
    quote.charge = totals.subtotal.plus(quote.credit)?;
    (quote.net, quote.tax) = (totals.subtotal, totals.tax);
    quote.settlement = Settlement::of(totals.total, account, subscription)?;
    let renews_with = if quote.effect == Effect::Schedule {
        quote.discount.clone()
    } else {
        quote.discount.clone().and_then(Discount::for_next_period)
    };
    quote.recurring = Recurring::of(&quote.terms, renews_with.as_ref(), quote.tax_rate.as_ref())?;
    quote.lines = lines;
    Ok(quote)
}
