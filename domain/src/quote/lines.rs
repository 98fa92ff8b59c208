//! The arithmetic of a quote. Each line is multiplied first, divided last and rounded once.

use super::{Effect, Quote};
use crate::{
    Refusal, Result,
    account::Account,
    calendar::{Period, Share},
    catalog::{Component, Coupon, Part, TaxRate},
    invoice::{Line, LineKind},
    money::{Currency, Exact, Money},
    subscription::{Cover, Current, Discount, Subscription, Terms},
};

/// One full period, as a first invoice or a renewal shows it: the plan, each item, the discount.
pub(crate) fn period_lines(
    terms: &Terms,
    discount: Option<&Discount>,
    tax: Option<&TaxRate>,
    period: Option<Period>,
) -> Result<Vec<Line>, Refusal> {
    let currency = terms.currency();
    let line = |kind, description, calculation, amount| Line {
        kind,
        description,
        calculation,
        amount,
        tax: tax.cloned(),
        period,
    };
    let (items, plan): (Vec<_>, Vec<_>) =
        terms.components()?.into_iter().partition(|each| matches!(each.part, Part::Item(_)));
    let mut lines = Vec::new();
    for components in [plan.as_slice()].into_iter().chain(items.chunks(1)).filter(|components| !components.is_empty()) {
        let description = match &components[0].part {
            Part::Item(name) => name.clone(),
            _ => format!("{} ({})", terms.label(), terms.interval().adverb()),
        };
        let amount = Component::total(components)?.round(currency)?;
        lines.push(line(LineKind::Charge, description, Component::working(components, currency), amount));
    }
    if let Some(Discount { coupon, .. }) = discount.filter(|_| !lines.is_empty()) {
        let price = Money::sum(currency, lines.iter().map(|line| line.amount))?;
        let calculation = format!("{} off {price}", coupon.size(currency));
        lines.push(line(
            LineKind::Discount,
            format!("Discount {}", coupon.code),
            calculation,
            -coupon.off(price.into())?.round(currency)?,
        ));
    }
    Ok(lines)
}

/// The lines of a change that takes effect within `current`.
pub(super) fn for_change(
    subscription: &Subscription,
    current: &Current,
    quote: &Quote,
    share: Share,
    credits_unused: bool,
) -> Result<Vec<Line>, Refusal> {
    let rest = Some(Period { start: quote.effective_at, end: current.period.end });
    let old = Side::new(&subscription.terms, subscription.discount.as_ref(), current.tax.as_ref(), rest)?;
    let new = Side::new(&quote.terms, quote.discount.as_ref(), quote.tax_rate.as_ref(), rest)?;
    let mut lines = Vec::new();
    if quote.effect == Effect::Restart {
        let description = format!("{} ({})", quote.terms.label(), quote.terms.interval().adverb());
        lines.extend(old.unused(share)?.filter(|_| credits_unused));
        lines.extend(Side { period: None, ..new }.line(LineKind::Charge, description, None)?);
    } else if let Some((kind, description, moved)) = difference(&old, &new)? {
        lines.extend(moved.line(kind, description, Some(share))?);
    } else {
        lines.extend(old.unused(share)?.filter(|_| credits_unused));
        lines.extend(new.line(LineKind::Charge, format!("Remaining time on {}", quote.terms.label()), Some(share))?);
    }
    Ok(lines.into_iter().filter_map(|line| capped(line, current)).collect())
}

/// The credit for what is left of the period, for a subscription that ends now.
pub(crate) fn unused_time(account: &Account, subscription: &Subscription) -> Result<Option<Line>> {
    let (current, billing, now) = (subscription.running()?, &account.catalog().billing, account.now.billing);
    let rest = Some(Period { start: now, end: current.period.end });
    let side = Side::new(&subscription.terms, subscription.discount.as_ref(), current.tax.as_ref(), rest)?;
    let line = side.unused(current.period.share_at(now, billing.proration, &billing.timezone))?;
    Ok(line.filter(|_| current.cover != Cover::Trial).and_then(|line| capped(line, current)))
}

/// A period's credits never exceed its charges.
fn capped(mut line: Line, current: &Current) -> Option<Line> {
    if line.kind == LineKind::Credit && -line.amount.minor() > current.creditable.minor() {
        line.amount = -current.creditable;
        line.calculation = format!("{}, limited to the {} billed and kept", line.calculation, current.creditable);
    }
    (line.kind != LineKind::Credit || !line.amount.is_zero()).then_some(line)
}

/// One side of a change: what a period costs, and how it is discounted and taxed.
#[derive(Clone)]
struct Side<'a> {
    terms: &'a Terms,
    components: Vec<Component>,
    coupon: Option<&'a Coupon>,
    tax: Option<&'a TaxRate>,
    period: Option<Period>,
}

impl<'a> Side<'a> {
    fn new(
        terms: &'a Terms,
        discount: Option<&'a Discount>,
        tax: Option<&'a TaxRate>,
        period: Option<Period>,
    ) -> Result<Self, Refusal> {
        Ok(Self {
            terms,
            components: terms.components()?,
            coupon: discount.map(|discount| &discount.coupon),
            tax,
            period,
        })
    }

    fn price(&self) -> Result<Exact, Refusal> {
        let listed = Component::total(&self.components)?;
        self.coupon.map_or(Ok(listed), |coupon| listed.minus(coupon.off(listed)?))
    }

    fn unused(&self, share: Share) -> Result<Option<Line>, Refusal> {
        self.line(LineKind::Credit, format!("Unused time on {}", self.terms.label()), Some(share))
    }

    fn line(&self, kind: LineKind, description: String, share: Option<Share>) -> Result<Option<Line>, Refusal> {
        if self.components.is_empty() {
            return Ok(None);
        }
        let currency = self.terms.currency();
        let amount =
            share.map_or(self.price(), |share| self.price()?.share(share.remaining, share.total))?.round(currency)?;
        let amount = if kind == LineKind::Credit { -amount } else { amount };
        let calculation = self.working(currency, share);
        Ok(Some(Line { kind, description, calculation, amount, tax: self.tax.cloned(), period: self.period }))
    }

    fn working(&self, currency: Currency, share: Option<Share>) -> String {
        let mut sum = Component::working(&self.components, currency);
        let mut factors = Vec::new();
        let mut bracketed = self.components.len() > 1;
        match self.coupon {
            Some(coupon) if coupon.percent_off.is_some() => factors.push(format!("(100% − {})", coupon.size(currency))),
            Some(coupon) => (sum, bracketed) = (format!("{sum} − {} discount", coupon.size(currency)), true),
            None => {}
        }
        factors.extend(share.map(|share| share.to_string()));
        factors.insert(0, if bracketed && !factors.is_empty() { format!("({sum})") } else { sum });
        factors.join(" × ")
    }
}

/// Where only quantities move, all one way and at unchanged unit prices: that difference alone.
fn difference<'a>(old: &Side<'a>, new: &Side<'a>) -> Result<Option<(LineKind, String, Side<'a>)>, Refusal> {
    if old.terms.plan_id != new.terms.plan_id {
        return Ok(None);
    }
    let (added, removed) = (beyond(&new.components, &old.components), beyond(&old.components, &new.components));
    let (kind, components, larger, smaller) = match (added.is_empty(), removed.is_empty()) {
        (true, _) => (LineKind::Credit, removed, old, new),
        (false, true) if old.tax == new.tax => (LineKind::Charge, added, new, old),
        _ => return Ok(None),
    };
    // An amount off counts once a period, so it stays with the quantity that does not move.
    let moved =
        Side { components, coupon: larger.coupon.filter(|coupon| coupon.percent_off.is_some()), ..larger.clone() };
    if moved.price()? != larger.price()?.minus(smaller.price()?)? {
        return Ok(None);
    }
    let (verb, adjective) = if kind == LineKind::Charge { ("charge", "additional") } else { ("credit", "removed") };
    let mut things = Vec::new();
    match larger.terms.seats.saturating_sub(smaller.terms.seats) {
        0 => {}
        1 => things.push(format!("1 {adjective} seat")),
        seats => things.push(format!("{seats} {adjective} seats")),
    }
    things.extend(moved.components.iter().filter_map(|each| match &each.part {
        Part::Item(name) => Some(format!("{} {adjective} × {name}", each.quantity)),
        _ => None,
    }));
    Ok(Some((kind, format!("Prorated {verb} for {}", things.join(" and ")), moved)))
}

/// What `these` hold beyond `those`, unit price by unit price.
fn beyond(these: &[Component], those: &[Component]) -> Vec<Component> {
    let mut left = these.to_vec();
    for other in those {
        let mut unmatched = other.quantity;
        for each in left.iter_mut().filter(|each| each.part == other.part && each.unit == other.unit) {
            let matched = unmatched.min(each.quantity);
            each.quantity -= matched;
            unmatched -= matched;
        }
    }
    left.retain(|each| each.quantity > 0);
    left
}
