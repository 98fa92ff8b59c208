//! A subscription as it will stand at a later time, if it renews as it is and each renewal is paid.

use jiff::Timestamp;

use super::bill::Role;
use super::position::{Position, Subscriber};
use super::renewal::price_renewal;
use crate::model::{Billed, Charge, Cover, Lots, NewPeriod, Subscription};
use crate::value::{Now, Result};

/// A copy that is only priced, and never stored.
pub(super) struct Projection {
    subscription: Subscription,
    charges: Vec<Charge>,
}

impl Projection {
    /// It is in the period that holds `at`, or that ends then.
    pub(super) fn of(position: &Position<'_>, at: Timestamp) -> Result<Self> {
        let charges = position.charges.iter().copied().cloned().collect();
        let mut projection = Self { subscription: position.subscriber.subscription.clone(), charges };

        while projection.subscription.running()?.period.end < at {
            projection.renew(position.subscriber)?;
        }

        Ok(projection)
    }

    pub(super) fn position<'a>(&'a self, present: &Position<'a>) -> Position<'a> {
        Position {
            subscriber: Subscriber { subscription: &self.subscription, ..present.subscriber },
            pending: None,
            scheduled: None,
            charges: self.charges.iter().collect(),
            providers: present.providers.clone(),
        }
    }

    fn renew(&mut self, present: Subscriber<'_>) -> Result<()> {
        let renewal = price_renewal(Subscriber { subscription: &self.subscription, ..present }, None)?;
        let start = renewal.period.start;
        let now = Now::supposed(start);

        self.charges.clear();
        for entry in renewal.bill.entries.iter().rev() {
            let Role::Sale(sale) = &entry.role else { continue };

            let mut charge = Charge::new(self.subscription.id, &entry.line, sale.net, Billed::Elsewhere, now);
            charge.running = sale.running.clone();
            charge.record_paid(&Lots::of(None, charge.gross()?), None)?;
            self.charges.push(charge);
        }

        let cover = if renewal.is_trial { Cover::Trial } else { Cover::Adopted };
        self.subscription.terms = renewal.terms;
        self.subscription.discount = renewal.discount;
        self.subscription.unbilled.clear();
        self.subscription.pools.clear();
        self.subscription.begin_period(NewPeriod { period: renewal.period, cycle: renewal.cycle, cover }, start)?;

        Ok(())
    }
}
