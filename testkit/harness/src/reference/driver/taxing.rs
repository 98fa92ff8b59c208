//! Steps that change who the buyer is, or the merchant's rules of tax.

use jiff::Span;
use jiff::tz::TimeZone;

use super::{CUSTOMER_PATH, Checked, Driver, succeeded};
use crate::reference::catalog::Catalog;
use crate::reference::steps::TaxStep;
use crate::reference::tally::Effect;
use crate::reference::tax::{Buyer, TaxRules};

impl Driver<'_> {
    pub(super) async fn take_tax_step(&mut self, step: TaxStep) -> Checked {
        let (buyer, rules) = (self.model.buyer, self.model.catalog.tax);

        match step {
            TaxStep::Move(place) => self.set_buyer(Buyer { place, ..buyer }, Effect::BuyerMoved).await,
            TaxStep::SwitchTaxId => {
                let effect = if buyer.has_tax_id { Effect::TaxIdDropped } else { Effect::TaxIdGiven };
                self.set_buyer(Buyer { has_tax_id: !buyer.has_tax_id, ..buyer }, effect).await
            }
            TaxStep::SwitchExemption => {
                self.set_buyer(Buyer { is_exempt: !buyer.is_exempt, ..buyer }, Effect::ExemptionChanged).await
            }

            TaxStep::SwitchInclusion if self.model.has_scheduled_price() => Ok(()),
            TaxStep::SwitchInclusion => {
                let prices_include_tax = !rules.prices_include_tax;
                self.publish_tax(TaxRules { prices_include_tax, ..rules }, Effect::InclusionChanged).await
            }
            TaxStep::AnnounceRates { days } => self.announce_rates(days).await,
        }
    }

    pub(super) async fn publish_tax(&mut self, tax: TaxRules, effect: Effect) -> Checked {
        self.publish(Catalog { tax, ..self.model.catalog }, effect).await
    }

    async fn announce_rates(&mut self, days: u32) -> Checked {
        let zone = TimeZone::get(self.model.catalog.zone).expect("the catalog's time zone exists");
        let day = zone.to_datetime(self.model.now).date() + Span::new().days(days);

        self.publish_tax(TaxRules { new_rates_from: Some(day), ..self.model.catalog.tax }, Effect::RatesAnnounced).await
    }

    async fn set_buyer(&mut self, buyer: Buyer, effect: Effect) -> Checked {
        if buyer == self.model.buyer {
            return Ok(());
        }

        self.tell(format!("the customer becomes {}", buyer.document()));
        self.model.set_buyer(buyer);
        succeeded(self.shop.request("PATCH", CUSTOMER_PATH).json(buyer.document()).await)?;
        self.open_overdue_link().await?;

        // Who a customer is before their first subscription is no change.
        if self.model.terms().is_some() {
            self.count(effect);
        }
        Ok(())
    }
}
