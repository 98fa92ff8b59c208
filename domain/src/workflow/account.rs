//! The unit of work: one customer's open records, and the journal of what has been done to them.

use std::sync::Arc;

use jiff::Timestamp;

use super::records::Records;
use super::timetable::{JobTimes, Timetable};
use crate::model::{
    Action, Actor, BilledPeriod, BillingMode, Catalog, Change, Charge, ConnectedProviders, CreditEntry, CreditNote,
    CreditPack, Customer, Entitled, EventKind, Invoice, Linked, Links, Merchant, MeterUse, MeteredSpan, Metering,
    Payment, PaymentMethod, PoolBalance, PriceChange, ProviderName, ProviderProfile, Recurring, Redemption, Seat,
    Subject, Subscription, Terms, Transaction, Treatment, UsageWatch,
};
use crate::port::{Providers, State};
use crate::pricing::{self, Bill, Position, Subscriber, Upcoming};
use crate::value::{
    Basis, ChangeId, Currency, InvoiceId, MethodId, Now, PaymentId, Refusal, Result, Share, SubscriptionId, Zone,
};

/// A customer with everything of theirs that is still open, at one instant.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Account {
    pub merchant: Arc<Merchant>,
    pub now: Now,
    pub customer: Customer,
    pub subscriptions: Records<Subscription>,
    pub changes: Records<Change>,
    pub invoices: Records<Invoice>,
    pub payments: Records<Payment>,
    pub(crate) charges: Records<Charge>,
    /// Payments that need a call to their provider, once this state is committed.
    pub(crate) payments_to_call: Vec<PaymentId>,
    /// When the dry run was made that a write is held to.
    pub(super) quoted_at: Option<Timestamp>,
    pub(super) providers: Providers,
    pub(super) links: Links,
    pub(super) journal: Journal,
    /// The job times that the store holds, so that a commit writes only those that have moved.
    pub(super) stored_job_times: JobTimes,
}

/// What workflows have added since the account was loaded, apart from its records.
#[derive(Debug, Clone, Default)]
pub(super) struct Journal {
    pub(super) customer_changed: bool,
    pub(super) deed: Option<Deed>,
    pub(super) credit_notes: Vec<CreditNote>,
    pub(super) periods: Vec<BilledPeriod>,
    pub(super) shortened_periods: Vec<BilledPeriod>,
    pub(super) seats: Vec<(SubscriptionId, Seat)>,
    pub(super) seats_moved: Option<(SubscriptionId, SubscriptionId)>,
    pub(super) redeemed: Vec<Redemption>,
    pub(super) unredeemed: Vec<Redemption>,
    pub(super) ledger: Vec<Transaction>,
    pub(super) credits: Vec<CreditEntry>,
    pub(super) events: Vec<(EventKind, Subject)>,
    /// The metered spans as the store holds them, once the usage periods have been touched.
    pub(super) stored_spans: Option<Vec<MeteredSpan>>,
    /// Those of usage periods that have been billed for the last time.
    pub(super) final_spans: Vec<MeteredSpan>,
    /// Suspended subscriptions for which all that reinstating them asks has just been met.
    pub(super) to_reinstate: Vec<SubscriptionId>,
    /// A payment has brought a new card or new money, which is to be tried on all that is overdue.
    pub(super) retries_overdue: bool,
    /// The billing job has run too early, so its stored time is to be written again.
    pub(super) billing_job_is_stale: bool,
}

/// Who has asked for what the journal holds, and the record that it is about.
#[derive(Debug, Clone)]
pub(super) struct Deed {
    pub(super) actor: Actor,
    pub(super) action: Action,
    pub(super) subject: uuid::Uuid,
}

/// Reaching the records.
impl Account {
    pub(crate) fn new(mut state: State, real: Timestamp, providers: Providers, links: Links) -> Self {
        for subscription in &mut state.subscriptions {
            subscription.heed_withdrawals(&state.merchant.merchant.withdrawn_migrations);
        }

        let mut account = Self {
            merchant: state.merchant.merchant,
            now: Now::new(real, state.merchant.clock),
            customer: state.customer,
            subscriptions: state.subscriptions.into(),
            changes: state.changes.into(),
            invoices: state.invoices.into(),
            payments: state.payments.into(),
            charges: state.charges.into(),
            payments_to_call: Vec::new(),
            quoted_at: None,
            providers,
            links,
            journal: Journal::default(),
            stored_job_times: JobTimes::default(),
        };

        account.stored_job_times = account.next_job_times();
        account
    }

    pub fn catalog(&self) -> &Catalog {
        &self.merchant.catalog
    }

    /// The one change of a subscription that awaits payment.
    pub fn pending_change(&self, subscription: SubscriptionId) -> Option<&Change> {
        self.changes.iter().find(|change| change.subscription == subscription && change.is_pending())
    }

    /// The one change of a subscription that waits for the period's end.
    pub fn scheduled_change(&self, subscription: SubscriptionId) -> Option<&Change> {
        self.changes.iter().find(|change| change.subscription == subscription && change.is_scheduled())
    }

    /// The open change that an invoice asks payment for.
    pub(super) fn change_awaiting(&self, invoice: InvoiceId) -> Option<ChangeId> {
        self.changes.iter().find(|change| change.invoice == Some(invoice) && change.is_open()).map(|change| change.id)
    }

    /// Where the payer goes to complete a change: the provider's checkout, or our pay page.
    pub fn checkout_url(&self, change: &Change) -> Option<String> {
        match change.payment {
            Some(payment) => self.payments.get(payment).ok()?.checkout_url().map(str::to_owned),
            None => change.invoice.filter(|_| change.is_open()).map(|invoice| self.pay_url(invoice)),
        }
    }

    /// The instant from which time is credited or charged. A write that is held to a dry run counts from that run.
    pub(super) fn priced_at(&self) -> Timestamp {
        self.quoted_at.unwrap_or(self.now.billing)
    }

    pub(super) fn connected_providers(&self) -> ConnectedProviders<'_> {
        self.providers.connected_by(&self.merchant)
    }

    /// The charges that are loaded, oldest first.
    pub(super) fn loaded_charges(&self) -> Vec<&Charge> {
        self.charges.iter().collect()
    }

    /// The one charge on the invoice for a pack.
    pub(super) fn pack_charge(&self, invoice: InvoiceId) -> Option<&Charge> {
        self.charges.iter().find(|charge| charge.invoice() == Some(invoice))
    }

    pub(super) fn subscriber<'a>(&'a self, subscription: &'a Subscription) -> Subscriber<'a> {
        Subscriber {
            catalog: self.catalog(),
            preferences: &self.merchant.preferences,
            customer: &self.customer,
            subscription,
            now: self.now.billing,
        }
    }

    pub(super) fn position<'a>(&'a self, subscription: &'a Subscription) -> Position<'a> {
        Position {
            subscriber: self.subscriber(subscription),
            pending: self.pending_change(subscription.id),
            scheduled: self.scheduled_change(subscription.id),
            charges: self.charges.iter().filter(|charge| charge.is_running_for(subscription.id)).collect(),
            providers: self.connected_providers(),
        }
    }

    /// The bill behind a pending change, unless it no longer comes to what was quoted.
    pub(super) fn bill_of(&self, id: ChangeId) -> Result<Option<Bill>> {
        let change = self.changes.get(id)?;
        let subscription = self.subscriptions.get(change.subscription)?;

        pricing::bill_of(&self.position(subscription), &change.quote)
    }

    /// The next renewal's invoice, as things stand.
    pub(super) fn upcoming_invoice(&self, subscription: &Subscription) -> Result<Upcoming> {
        pricing::upcoming_invoice(&self.position(subscription), &self.loaded_charges(), self.now.billing)
    }

    pub(super) fn timetable(&self) -> Timetable<'_> {
        Timetable {
            billing: &self.catalog().billing,
            customer: &self.customer,
            subscriptions: &self.subscriptions,
            changes: &self.changes,
            invoices: &self.invoices,
            payments: &self.payments,
        }
    }

    pub(super) fn next_job_times(&self) -> JobTimes {
        JobTimes {
            billing: self.timetable().next_step().map(|(due, _)| due),
            reconcile: self.payments.iter().filter_map(|payment| payment.next_check).min(),
            vat_check: self.customer.vat_check.as_ref().map(|check| check.due),
        }
    }

    pub(super) fn edit_customer(&mut self) -> &mut Customer {
        self.journal.customer_changed = true;
        &mut self.customer
    }

    pub(super) fn edit_metering(&mut self) -> &mut Metering {
        self.journal.stored_spans.get_or_insert_with(|| self.customer.metering.metered_spans());

        &mut self.edit_customer().metering
    }

    pub(super) fn raise(&mut self, kind: EventKind, subject: impl Into<Subject>) {
        self.journal.events.push((kind, subject.into()));
    }
}

/// Questions that the layers below answer.
impl Account {
    /// The time zone that a subscription keeps to. Without one, it is the zone in which a new one would begin.
    pub fn zone_of(&self, subscription: Option<&Subscription>) -> Zone {
        let chosen = subscription.map(|it| &it.zone).or(self.customer.profile.timezone.as_ref());

        chosen.cloned().unwrap_or_else(|| self.catalog().billing.zone())
    }

    /// The days of a subscription's period that remain at `at`, whatever the merchant prorates by.
    pub fn days_left(&self, id: SubscriptionId, at: Timestamp) -> Result<Share> {
        let subscription = self.subscriptions.get(id)?;

        Ok(subscription.running()?.whole_period().share_at(at, Basis::Day, &subscription.zone.0))
    }

    pub fn pay_url(&self, invoice: InvoiceId) -> String {
        self.links.pay(&self.merchant, Linked::Invoice(invoice))
    }

    /// Where a subscription's next renewal can be paid ahead.
    pub fn renewal_pay_url(&self, subscription: SubscriptionId) -> String {
        self.links.pay(&self.merchant, Linked::Renewal(subscription))
    }

    /// The merchant's connected providers that take this currency, the default first.
    pub fn providers_for(&self, currency: Currency) -> impl Iterator<Item = &ProviderProfile> {
        self.connected_providers().taking(currency)
    }

    /// The named provider, or else the default one, if it can take this currency.
    pub fn provider_for(&self, named: Option<&ProviderName>, currency: Currency) -> Result<&ProviderProfile, Refusal> {
        self.connected_providers().choose(named, currency)
    }

    /// The preferred card and then the default, whether or not their provider is connected.
    pub fn cards_in_turn(&self, preferred: Option<MethodId>) -> impl Iterator<Item = &PaymentMethod> {
        self.customer.cards_in_turn(preferred)
    }

    /// The card that would be charged: the preferred one if it still exists, else the default.
    pub fn card_for(&self, preferred: Option<MethodId>, currency: Currency) -> Option<&PaymentMethod> {
        self.cards_in_turn(preferred).find(|method| self.provider_for(Some(&method.provider), currency).is_ok())
    }

    /// Whether a renewal is paid without the payer.
    pub fn renews_by_card(&self, subscription: &Subscription) -> bool {
        self.card_for(subscription.card, subscription.currency()).is_some()
    }

    pub fn billing_mode(&self, subscription: &Subscription) -> BillingMode {
        match self.renews_by_card(subscription) {
            _ if subscription.terms.price.is_free() => BillingMode::Free,
            true => BillingMode::Recurring,
            false => BillingMode::Manual,
        }
    }

    /// What a subscription's next period would cost on these terms, with its discount and its customer's tax.
    pub fn recurring_on(&self, subscription: &Subscription, terms: &Terms) -> Result<Recurring, Refusal> {
        pricing::recurring_on(self.subscriber(subscription), terms)
    }

    /// How a sale at the catalog's prices would be taxed now.
    pub fn treatment(&self) -> Treatment {
        pricing::treatment_now(&self.merchant, &self.customer, self.now.billing)
    }

    /// The new price that a subscriber has been told of, until they move to it.
    pub fn price_change(&self, id: SubscriptionId) -> Result<Option<PriceChange>> {
        let Ok(subscription) = self.subscriptions.get(id) else { return Ok(None) };
        let notice =
            subscription.price_notice.as_deref().filter(|notice| !notice.is_withdrawn && subscription.is_open());

        notice.map_or(Ok(None), |notice| pricing::price_change(subscription, notice))
    }

    /// What that new price does to metered use, in one sentence for each meter that it changes.
    pub fn new_prices_of_use(&self, subscription: &Subscription) -> Vec<String> {
        let notice = subscription.price_notice.as_deref().filter(|notice| !notice.is_withdrawn);

        notice.map(|notice| pricing::new_prices_of_use(self.catalog(), subscription, notice)).unwrap_or_default()
    }

    /// Each pool of a subscription's plan, as it stands now.
    pub fn credit_balances(&self, subscription: &Subscription) -> Vec<PoolBalance> {
        pricing::credit_balances(self.subscriber(subscription), self.now.billing)
    }

    /// Each meter of a subscription's present usage period, or of its last.
    pub fn use_so_far(&self, subscription: &Subscription) -> Result<Vec<MeterUse>> {
        pricing::use_so_far(self.subscriber(subscription), false)
    }

    pub fn usage_watch(&self, id: SubscriptionId) -> UsageWatch {
        self.customer.metering.watches.get(&id).cloned().unwrap_or_default()
    }

    /// The packs that fill a pool of this subscription's plan, in its currency.
    pub fn packs_for<'a>(&'a self, subscription: &'a Subscription) -> impl Iterator<Item = &'a CreditPack> {
        pricing::packs_on_sale(self.subscriber(subscription))
    }

    /// The subscriptions that give access now, newest first. One that is due to end does not wait for the worker.
    pub fn with_access<'a>(&'a self, family: Option<&'a str>) -> impl Iterator<Item = &'a Subscription> {
        self.subscriptions.iter().rev().filter(move |each| {
            each.gives_access_at(self.now.billing) && family.is_none_or(|family| each.is_in_family(family))
        })
    }

    /// What these subscriptions bring together: any plan's feature, and the highest limit. Overrides need one.
    pub fn entitled<'a>(&self, subscriptions: impl IntoIterator<Item = &'a Subscription>) -> Entitled {
        Entitled::by(
            subscriptions.into_iter().filter_map(|each| self.catalog().plan_of(&each.terms).ok()),
            &self.customer.profile.overrides,
        )
    }
}
