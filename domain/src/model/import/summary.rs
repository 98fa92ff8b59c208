//! The figures of an import, which a merchant holds against the old system's.

use jiff::Timestamp;
use jiff::civil::Date;

use crate::value::{Money, Refusal};

/// What an import has done, or would do.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    pub is_written: bool,
    pub problems: u64,
    /// The customers, subscriptions and seats that are new.
    pub customers: u64,
    pub subscriptions: u64,
    pub seats: u64,
    /// Subscriptions and seats that were there already.
    pub already_there: u64,
    /// Customers who were there already, and gained details, a card or a balance.
    pub completed: u64,
    /// Rows whose subscription has ended or has not started, and members who hold no seat.
    pub left_out: u64,
    /// New subscriptions that no card will pay, be it only because its provider is not connected.
    pub without_card: u64,
    /// The earliest renewal among the new subscriptions. The old system must have stopped by then.
    pub first_renewal: Option<Timestamp>,
    /// What is put on balances, by currency.
    pub balances: Vec<Money>,
    /// A dry run's totals, of all the subscriptions that its rows name.
    pub plans: Vec<PlanTotal>,
    /// What a dry run expects those to be charged in the next [`Summary::DAYS_AHEAD`] days.
    pub charges: Vec<DayTotal>,
}

/// The subscriptions of one plan in one currency.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlanTotal {
    pub plan: String,
    pub subscriptions: u64,
    /// How many of those are in a trial, are paused or suspended, and are ending.
    pub trialing: u64,
    pub paused: u64,
    pub ending: u64,
    pub seats: u64,
    /// After discounts and before tax. Trials and pauses bring none.
    pub monthly_revenue: Money,
}

/// The renewals of one day in one currency.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct DayTotal {
    pub day: Date,
    pub renewals: u64,
    /// With tax, and less what balances cover.
    pub amount: Money,
}

impl Summary {
    pub const DAYS_AHEAD: u32 = 30;

    /// All the charges in each currency, with how many renewals they are for.
    pub fn charges_in_all(&self) -> Result<Vec<(u64, Money)>, Refusal> {
        let mut all: Vec<(u64, Money)> = Vec::new();

        for day in &self.charges {
            match all.iter_mut().find(|(_, sum)| sum.currency() == day.amount.currency()) {
                Some((renewals, sum)) => {
                    *renewals += day.renewals;
                    *sum = sum.plus(day.amount)?;
                }
                None => all.push((day.renewals, day.amount)),
            }
        }

        Ok(all)
    }

    /// The monthly recurring revenue of all plans, in each currency.
    pub fn revenue_in_all(&self) -> Result<Vec<Money>, Refusal> {
        let mut all = Vec::new();
        self.plans.iter().try_for_each(|plan| add_by_currency(&mut all, plan.monthly_revenue))?;

        Ok(all)
    }

    pub(crate) fn count_balance(&mut self, amount: Money) -> Result<(), Refusal> {
        add_by_currency(&mut self.balances, amount)
    }

    pub(crate) fn count_plan(&mut self, one: PlanTotal) -> Result<(), Refusal> {
        fn key(total: &PlanTotal) -> (&str, &str) {
            (&total.plan, total.monthly_revenue.currency().code())
        }

        match self.plans.binary_search_by(|other| key(other).cmp(&key(&one))) {
            Err(place) => self.plans.insert(place, one),
            Ok(place) => {
                let total = &mut self.plans[place];
                total.subscriptions += one.subscriptions;
                total.trialing += one.trialing;
                total.paused += one.paused;
                total.ending += one.ending;
                total.seats += one.seats;
                total.monthly_revenue = total.monthly_revenue.plus(one.monthly_revenue)?;
            }
        }

        Ok(())
    }

    pub(crate) fn count_charge(&mut self, day: Date, amount: Money) -> Result<(), Refusal> {
        let key = (day, amount.currency().code());

        match self.charges.binary_search_by_key(&key, |other| (other.day, other.amount.currency().code())) {
            Err(place) => self.charges.insert(place, DayTotal { day, renewals: 1, amount }),
            Ok(place) => {
                let total = &mut self.charges[place];
                total.renewals += 1;
                total.amount = total.amount.plus(amount)?;
            }
        }

        Ok(())
    }
}

fn add_by_currency(sums: &mut Vec<Money>, amount: Money) -> Result<(), Refusal> {
    match sums.iter_mut().find(|sum| sum.currency() == amount.currency()) {
        Some(sum) => *sum = sum.plus(amount)?,
        None => sums.push(amount),
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::value::builders::{money, usd};

    #[test]
    fn charges_are_added_up_by_day_and_never_across_currencies() {
        let mut summary = Summary::default();
        for (day, amount) in [(3, usd("20")), (1, usd("70")), (3, money("6", "EUR")), (3, usd("0.50"))] {
            summary.count_charge(date(2027, 5, day), amount).unwrap();
        }

        let days: Vec<_> = summary.charges.iter().map(|it| (it.day.day(), it.renewals, it.amount)).collect();
        assert_eq!(days, [(1, 1, usd("70")), (3, 1, money("6", "EUR")), (3, 2, usd("20.50"))]);
        assert_eq!(summary.charges_in_all().unwrap(), [(3, usd("90.50")), (1, money("6", "EUR"))]);
    }
}
