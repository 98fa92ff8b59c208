//! A year of customers whose cards fail, where nobody pays for a suspended day, or is locked out after paying.
//!
//! It is checked from outside. Access is what the entitlement check says, money is what Stripe's simulator took, and
//! what that should be is worked out here. Everything happens at midnight, so a day is had whole or not at all.

use std::collections::{BTreeMap, HashMap};
use std::env;

use jiff::Span;
use jiff::civil::{Date, date};
use prorata::simulated_account;
use prorata_testkit::{Rig, Shop, json, scenarios};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::Value;

scenarios![nobody_pays_for_a_suspended_day_or_is_locked_out_after_paying];

/// Enough for every outcome to occur, from the fixed seed. `FAILING_YEAR_CUSTOMERS` asks for more.
const CUSTOMERS: u64 = 300;
const FIRST_DAY: Date = date(2028, 1, 1);
const LAST_DAY: Date = date(2028, 12, 31);
const GRACE_DAYS: i32 = 14;
/// The last two fall in the suspension, and the very last after the end of an unpaid month.
const RETRY_DAYS: [i32; 6] = [1, 3, 5, 7, 21, 35];
const VAT_PERCENT: i64 = 19;

const PRICES: [Price; 5] = [
    Price { plan: "small", interval: "month", months: 1, cents: 1_900 },
    Price { plan: "medium", interval: "month", months: 1, cents: 4_999 },
    Price { plan: "large", interval: "month", months: 1, cents: 23_750 },
    Price { plan: "quarterly", interval: "quarter", months: 3, cents: 14_000 },
    Price { plan: "yearly", interval: "year", months: 12, cents: 49_900 },
];

const GOOD_CARD: &str = "pm_card_visa";
/// Two are soft, one is final, and one needs the card's holder.
const FAILING_CARDS: [&str; 4] = [
    "pm_card_chargeCustomerFail",
    "pm_card_visa_chargeDeclinedInsufficientFunds",
    "pm_card_visa_chargeDeclinedStolenCard",
    "pm_card_authenticationRequired",
];
const REACTIONS: [Reaction; 8] = [
    Reaction::CardRecovers,
    Reaction::CardRecovers,
    Reaction::SavesNewCard,
    Reaction::SavesNewCard,
    Reaction::PaysByLink,
    Reaction::PaysByLink,
    Reaction::Cancels,
    Reaction::NeverReturns,
];

/// What must happen at least once under each policy, or the year proves too little.
const OUTCOMES: [&str; 11] = [
    "renewed",
    "suspended",
    "retried while past_due",
    "retried while suspended",
    "saved a card while past_due",
    "saved a card while suspended",
    "paid by link while past_due",
    "paid by link while suspended",
    "cancelled while past_due",
    "cancelled while suspended",
    "never returned",
];

#[derive(Debug, Clone, Copy)]
struct Price {
    plan: &'static str,
    interval: &'static str,
    months: i32,
    cents: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Reaction {
    CardRecovers,
    SavesNewCard,
    PaysByLink,
    Cancels,
    NeverReturns,
}

/// One customer, and what their time has cost so far. Amounts are in cents, with tax.
#[derive(Debug)]
struct Account {
    id: String,
    subscription: String,
    price: Price,
    tax_percent: i64,
    /// Stripe's id of the card that last paid.
    card: String,
    reaction: Option<(Date, Reaction)>,
    /// As the server last showed it.
    status: &'static str,
    anchor: Date,
    periods_paid: i32,
    /// The days of the unpaid period on which they had access.
    days_had: i64,
    cost: i64,
    taken: i64,
    /// The tax on a credit is rounded apart from the tax on its charge, which can move a cent each time.
    tolerance: i64,
}

/// One merchant's year.
struct Year<'a> {
    rig: &'a Rig,
    shop: Shop,
    keeps_access: bool,
    rng: StdRng,
    today: Date,
    accounts: Vec<Account>,
    /// Positions in `accounts`, by Stripe's id of the customer.
    payers: HashMap<String, usize>,
    charges_seen: usize,
    outcomes: BTreeMap<String, u32>,
    suspended_days: u32,
}

async fn nobody_pays_for_a_suspended_day_or_is_locked_out_after_paying(rig: &Rig) {
    let number = |variable: &str| env::var(variable).ok().map(|value| value.parse().expect("it is a whole number"));
    let seed = number("SEED").unwrap_or(1);
    let customers = number("FAILING_YEAR_CUSTOMERS").unwrap_or(CUSTOMERS);

    let year = async |keeps_access: bool| {
        let mut year = Year::open(rig, keeps_access, seed * 2 + u64::from(keeps_access)).await;
        year.run(customers / 2).await;
        year.report();
    };

    tokio::join!(year(false), year(true));
}

impl Account {
    fn paid_until(&self) -> Date {
        self.period_start(self.periods_paid)
    }

    fn period_start(&self, number: i32) -> Date {
        self.anchor + Span::new().months(number * self.price.months)
    }

    fn with_tax(&self, net: i64) -> i64 {
        net + rounded(net * self.tax_percent, 100)
    }

    /// Closes the unpaid period, and returns the price of the days of it that were had.
    fn close_unpaid_period(&mut self) -> i64 {
        let days = i64::from((self.period_start(self.periods_paid + 1) - self.paid_until()).get_days());
        let credit = rounded(self.price.cents * (days - self.days_had), days);
        self.tolerance += i64::from(self.tax_percent > 0 && self.days_had > 0);

        self.with_tax(self.price.cents) - self.with_tax(credit)
    }

    /// A payment while past due buys the period as it was. One while suspended buys a period from today.
    fn buy_period(&mut self, today: Date) {
        if self.status == "suspended" {
            self.cost += self.close_unpaid_period();
            self.anchor = today;
            self.periods_paid = 0;
        }

        self.cost += self.with_tax(self.price.cents);
        self.periods_paid += 1;
        self.days_had = 0;
        self.status = "active";
    }
}

impl<'a> Year<'a> {
    async fn open(rig: &'a Rig, keeps_access: bool, seed: u64) -> Self {
        let plan = |price: Price| {
            let base = format!("{}.{:02}", price.cents / 100, price.cents % 100);
            let prices = json!([{ "currency": "USD", "interval": price.interval, "base": base }]);

            json!({ "key": price.plan, "features": ["app"], "prices": prices })
        };
        let mut catalog = json!({
            "billing": { "grace_days": GRACE_DAYS, "retry_days": RETRY_DAYS },
            "plans": PRICES.map(plan),
            "tax_rates": [{ "country": "DE", "name": "VAT", "percent": VAT_PERCENT }],
        });
        if keeps_access {
            catalog["billing"]["access_while_past_due"] = true.into();
        }

        let today = FIRST_DAY - Span::new().years(1);
        Self {
            rig,
            shop: rig.sandbox(&today.to_string(), &catalog.to_string()).await,
            keeps_access,
            rng: StdRng::seed_from_u64(seed),
            today,
            accounts: Vec::new(),
            payers: HashMap::new(),
            charges_seen: 0,
            outcomes: BTreeMap::new(),
            suspended_days: 0,
        }
    }

    async fn run(&mut self, customers: u64) {
        let mut arrivals = self.draw_arrivals(customers);

        while self.today <= LAST_DAY {
            let arriving = arrivals.remove(&self.today).unwrap_or_default();

            if self.today >= FIRST_DAY || !arriving.is_empty() {
                self.shop.advance_to(&self.today.to_string()).await;
                self.live_a_day(arriving).await;
            }

            self.today += Span::new().days(1);
        }
    }

    /// Yearly customers arrive in the year before, so that they renew in this one.
    fn draw_arrivals(&mut self, customers: u64) -> BTreeMap<Date, Vec<Price>> {
        let mut arrivals = BTreeMap::<_, Vec<_>>::new();

        for _ in 0..customers {
            let price = *PRICES.choose(&mut self.rng).unwrap();
            let offset = self.rng.random_range(if price.months == 12 { -360..-60 } else { 0..92 });

            arrivals.entry(FIRST_DAY + Span::new().days(offset)).or_default().push(price);
        }

        arrivals
    }

    async fn live_a_day(&mut self, arriving: Vec<Price>) {
        self.book_charges("retried").await;
        self.observe_statuses().await;

        for price in arriving {
            self.sign_up(price).await;
        }

        for number in 0..self.accounts.len() {
            self.react(number).await;
            self.observe_unpaid_day(number).await;
            self.break_card_by_chance(number);
        }
    }

    async fn sign_up(&mut self, price: Price) {
        let id = format!("c{}", self.accounts.len());
        let (country, tax_percent) = if self.rng.random_ratio(1, 3) { ("DE", VAT_PERCENT) } else { ("US", 0) };
        self.shop.customer(&id, json!({ "country": country })).await;

        let started = self.shop.post("subscriptions", json!({ "customer": id, "plan": price.plan })).await.is(201);
        let checkout = started.str("checkout_url");
        self.rig.pay_by_card(&checkout).await;

        self.payers.insert(self.at_stripe(&checkout, "customer"), self.accounts.len());
        self.accounts.push(Account {
            id,
            subscription: started.str("id"),
            price,
            tax_percent,
            card: String::new(),
            reaction: None,
            status: "incomplete",
            anchor: self.today,
            periods_paid: 0,
            days_had: 0,
            cost: 0,
            taken: 0,
            tolerance: 0,
        });

        assert_eq!(self.book_charges("signed up").await, 1);
    }

    /// On the eve of a renewal a card may fail, and its holder decides what they will do, and when.
    fn break_card_by_chance(&mut self, number: usize) {
        let account = &mut self.accounts[number];
        let is_eve = account.status == "active" && account.paid_until().yesterday().unwrap() == self.today;
        if !is_eve || !self.rng.random_ratio(if account.price.months == 1 { 15 } else { 40 }, 100) {
            return;
        }

        self.rig.stripe.turn_card(&account.card, FAILING_CARDS.choose(&mut self.rng).unwrap()).unwrap();

        let latest = *[7, 20, 35, 100].choose(&mut self.rng).unwrap();
        let day = account.paid_until() + Span::new().days(self.rng.random_range(0..latest));
        account.reaction = Some((day, *REACTIONS.choose(&mut self.rng).unwrap()));
    }

    async fn react(&mut self, number: usize) {
        let today = self.today;
        let Some((_, reaction)) = self.accounts[number].reaction.take_if(|(day, _)| *day == today) else { return };

        match reaction {
            Reaction::CardRecovers => self.rig.stripe.turn_card(&self.accounts[number].card, GOOD_CARD).unwrap(),
            Reaction::SavesNewCard => self.save_new_card(number).await,
            Reaction::PaysByLink => self.pay_by_link(number).await,
            Reaction::Cancels => self.cancel(number).await,
            Reaction::NeverReturns => self.count("never returned".to_owned()),
        }
    }

    async fn save_new_card(&mut self, number: usize) {
        let path = format!("customers/{}/payment-methods", self.accounts[number].id);
        let checkout = self.shop.post(&path, json!({})).await.is(201).str("checkout_url");
        self.rig.pay_by_card(&checkout).await;
        self.shop.reconcile().await;

        let charges = self.book_charges("saved a card").await;
        assert_eq!(charges, 1, "a new card must be charged once, at once: {}", self.describe(number));
    }

    async fn pay_by_link(&mut self, number: usize) {
        let invoices = self.open_invoices(number).await;
        assert_eq!(invoices.len(), 1, "a debt must not grow: {}", self.describe(number));

        let checkout = self.shop.open_checkout(invoices[0]["pay_url"].as_str().unwrap(), "stripe").await;
        self.rig.pay_by_card(&checkout.expect("the pay page opens a checkout")).await;

        let charges = self.book_charges("paid by link").await;
        assert_eq!(charges, 1, "one payment must cover it all: {}", self.describe(number));
    }

    /// The card works again afterwards, so that a retry which has not been stopped takes money.
    async fn cancel(&mut self, number: usize) {
        let path = format!("subscriptions/{}/cancel", self.accounts[number].subscription);
        self.shop.post(&path, json!({})).await.has(json!({ "status": "canceled" }));
        self.count(format!("cancelled while {}", self.accounts[number].status));

        let cents = |invoice: &Value| invoice["amount_due"].as_str().unwrap().replace('.', "").parse::<i64>().unwrap();
        let owed: i64 = self.open_invoices(number).await.iter().map(cents).sum();

        let account = &mut self.accounts[number];
        let price_of_days_had = account.close_unpaid_period();
        account.status = "canceled";
        self.rig.stripe.turn_card(&account.card, GOOD_CARD).unwrap();

        let is_right = (owed - price_of_days_had).abs() <= account.tolerance;
        assert!(is_right, "{owed} is owed for days worth {price_of_days_had}: {}", self.describe(number));
    }

    /// Holds each charge that is new at Stripe to the price of the time that it buys. Returns how many there were.
    async fn book_charges(&mut self, cause: &str) -> usize {
        let charges = self.rig.stripe.charges(&simulated_account(&self.shop.id)).split_off(self.charges_seen);
        self.charges_seen += charges.len();

        for charge in &charges {
            let number = self.payers[&self.at_stripe(&charge.id, "customer")];
            let card = self.at_stripe(&charge.id, "payment_method");

            let status = self.accounts[number].status;
            let is_due = status != "canceled" && self.accounts[number].paid_until() <= self.today;
            assert!(is_due, "{} was taken when nothing was due: {}", charge.amount, self.describe(number));
            self.count(if status == "active" { "renewed".to_owned() } else { format!("{cause} while {status}") });

            let account = &mut self.accounts[number];
            account.card = card;
            account.taken += charge.amount;
            account.buy_period(self.today);

            let is_right = (account.taken - account.cost).abs() <= account.tolerance;
            assert!(is_right, "what was taken is not what the time cost: {}", self.describe(number));
            assert!(self.has_access(number).await, "they have paid, and are locked out: {}", self.describe(number));
        }

        charges.len()
    }

    /// Whoever has paid for today is in good standing. Anyone else is past due through the grace, and then suspended.
    async fn observe_statuses(&mut self) {
        let mut in_arrears = HashMap::new();
        for status in ["past_due", "suspended"] {
            let listed = self.shop.all(&format!("subscriptions?status={status}")).await;
            in_arrears.extend(listed.iter().map(|it| (it["id"].as_str().unwrap().to_owned(), status)));
        }

        for number in 0..self.accounts.len() {
            let account = &self.accounts[number];
            if account.status == "canceled" {
                continue;
            }

            let status = in_arrears.get(&account.subscription).copied().unwrap_or("active");
            let expected = match (self.today - account.paid_until()).get_days() {
                ..0 => "active",
                0..GRACE_DAYS => "past_due",
                GRACE_DAYS.. => "suspended",
            };
            assert_eq!(status, expected, "{}", self.describe(number));

            if status == "suspended" && account.status != status {
                assert!(!self.has_access(number).await, "a suspension gives no access: {}", self.describe(number));
                self.count("suspended".to_owned());
            }
            self.accounts[number].status = status;
        }
    }

    async fn observe_unpaid_day(&mut self, number: usize) {
        match self.accounts[number].status {
            "suspended" => self.suspended_days += 1,
            "past_due" => {
                let has_access = self.has_access(number).await;
                assert_eq!(has_access, self.keeps_access, "access while past due: {}", self.describe(number));

                self.accounts[number].days_had += i64::from(has_access);
            }
            _ => {}
        }
    }

    fn report(&self) {
        let taken: i64 = self.accounts.iter().map(|account| account.taken).sum();
        let cost: i64 = self.accounts.iter().map(|account| account.cost).sum();

        println!("{} customers, with access_while_past_due = {}:", self.accounts.len(), self.keeps_access);
        println!("  {} charges took {taken} cents, for time worth {cost}.", self.charges_seen);
        println!("  {} days were spent suspended.\n  {:?}", self.suspended_days, self.outcomes);

        let missing: Vec<_> = OUTCOMES.iter().filter(|outcome| !self.outcomes.contains_key(**outcome)).collect();
        assert!(missing.is_empty(), "these never happened: {missing:?}");
    }

    async fn has_access(&self, number: usize) -> bool {
        let path = format!("customers/{}/entitlements/app", self.accounts[number].id);

        self.shop.get(&path).await.is(200)["allowed"] == true
    }

    async fn open_invoices(&self, number: usize) -> Vec<Value> {
        self.shop.all(&format!("invoices?status=open&customer={}", self.accounts[number].id)).await
    }

    fn at_stripe(&self, object: &str, field: &str) -> String {
        self.rig.stripe.object(object).unwrap()[field].as_str().unwrap().to_owned()
    }

    fn count(&mut self, outcome: String) {
        *self.outcomes.entry(outcome).or_default() += 1;
    }

    fn describe(&self, number: usize) -> String {
        format!("on {}, with access_while_past_due = {}, {:?}", self.today, self.keeps_access, self.accounts[number])
    }
}

/// Divides an amount that is not negative, and rounds a half up.
fn rounded(dividend: i64, divisor: i64) -> i64 {
    (2 * dividend + divisor) / (2 * divisor)
}
