//! Who is taxed at which rates: the merchant's rules, the buyer, and the treatment that follows from the two.

use jiff::civil::Date;
use serde_json::{Value, json};
use strum::{IntoStaticStr, VariantArray};

use super::exact::{Exact, ONE, whole};

/// A place has no more taxes than this.
const MOST_RATES: usize = 3;

/// One tax of one place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Rate {
    pub(super) place: Place,
    pub(super) name: &'static str,
    /// In thousandths of a percent.
    thousandths: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub(super) enum Place {
    Germany,
    France,
    /// Is in the EU, and has no rate listed.
    Italy,
    Nepal,
    /// Has two equal taxes, and later a third.
    India,
    Canada,
    /// Has no rate of its own, and so has Canada's.
    Alberta,
    /// Has one tax in place of Canada's.
    Ontario,
    BritishColumbia,
    /// Has two taxes, of which one is no whole percent and later ends.
    Quebec,
    /// Has no rate listed.
    UnitedStates,
    /// The customer has named no country.
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Buyer {
    pub(super) place: Place,
    pub(super) has_tax_id: bool,
    pub(super) is_exempt: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Seller {
    German,
    /// Sells so little to consumers in other member states that they pay Germany's rate.
    SmallGerman,
    Nepali,
    Exempt,
}

/// What a merchant has said about tax.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct TaxRules {
    pub(super) seller: Seller,
    /// Without it, neither the seller nor a tax id counts.
    pub(super) by_seller: bool,
    pub(super) prices_include_tax: bool,
    /// Germany's rate, which is two points higher from the day of the new rates.
    pub(super) german_percent: u32,
    pub(super) new_rates_from: Option<Date>,
    /// Whether any country but Germany has rates.
    pub(super) lists_foreign_rates: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Category {
    Standard,
    ZeroRated,
    Exempt,
    ReverseCharge,
    OutOfScope,
}

/// How one sale is taxed. The default is that of an amount which is no sale.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Treatment {
    /// Tax by country gives no reason for a sale that bears none.
    pub(super) category: Option<Category>,
    /// Whether the listed price has the tax in it.
    pub(super) is_included: bool,
    /// A reverse charge names the buyer's id, so the id of another place makes it another treatment.
    reversed_to: Option<Place>,
    rates: [Option<Rate>; MOST_RATES],
}

impl Rate {
    fn new(place: Place, name: &'static str, thousandths: u32) -> Self {
        Self { place, name, thousandths }
    }

    /// The share of the net that it takes.
    pub(super) fn share(self) -> Exact {
        whole(self.thousandths) / 100_000
    }

    /// Its percent as the API writes it.
    pub(super) fn percent(self) -> String {
        let digits = format!("{}.{:03}", self.thousandths / 1_000, self.thousandths % 1_000);

        digits.trim_end_matches('0').trim_end_matches('.').to_owned()
    }

    fn document(self, from: Option<Date>) -> Value {
        let mut document = json!({ "country": self.place.country(), "name": self.name, "percent": self.percent() });

        if let Some(region) = self.place.region() {
            document["region"] = region.into();
        }
        if let Some(day) = from {
            document["from"] = day.to_string().into();
        }

        document
    }
}

impl Place {
    pub(super) fn country(self) -> Option<&'static str> {
        match self {
            Self::Germany => Some("DE"),
            Self::France => Some("FR"),
            Self::Italy => Some("IT"),
            Self::Nepal => Some("NP"),
            Self::India => Some("IN"),
            Self::Canada | Self::Alberta | Self::Ontario | Self::BritishColumbia | Self::Quebec => Some("CA"),
            Self::UnitedStates => Some("US"),
            Self::Unknown => None,
        }
    }

    pub(super) fn region(self) -> Option<&'static str> {
        match self {
            Self::Alberta => Some("AB"),
            Self::Ontario => Some("ON"),
            Self::BritishColumbia => Some("BC"),
            Self::Quebec => Some("QC"),
            _ => None,
        }
    }

    fn is_in_eu(self) -> bool {
        matches!(self, Self::Germany | Self::France | Self::Italy)
    }

    /// An id that is well formed here.
    fn tax_id(self) -> &'static str {
        match self {
            Self::Germany => "DE136695976",
            Self::France => "FR40303265045",
            Self::Italy => "IT00743110157",
            _ => "301234567",
        }
    }
}

impl Buyer {
    /// Who every customer is at first.
    pub(super) const GERMAN: Self = Self::consumer_in(Place::Germany);

    pub(super) const fn consumer_in(place: Place) -> Self {
        Self { place, has_tax_id: false, is_exempt: false }
    }

    /// The fields of a customer that say all this.
    pub(super) fn document(self) -> Value {
        json!({
            "country": self.place.country(),
            "region": self.place.region(),
            "tax_id": self.has_tax_id.then(|| self.place.tax_id()),
            "tax_exempt": self.is_exempt,
        })
    }
}

impl Seller {
    fn place(self) -> Place {
        if self == Self::Nepali { Place::Nepal } else { Place::Germany }
    }

    /// The merchant's `seller`.
    pub(super) fn document(self) -> Value {
        let mut document = json!({ "country": self.place().country() });

        match self {
            Self::German | Self::Nepali => {}
            Self::SmallGerman => document["eu_small_seller"] = true.into(),
            Self::Exempt => document["tax_exempt_reason"] = "Small business".into(),
        }

        document
    }
}

impl TaxRules {
    /// One rate that is added to the price, which is all that the first release knows.
    pub(super) const fn flat(german_percent: u32) -> Self {
        Self {
            seller: Seller::German,
            by_seller: false,
            prices_include_tax: false,
            german_percent,
            new_rates_from: None,
            lists_foreign_rates: false,
        }
    }

    /// How a sale is taxed that takes effect on some day. The first arm that fits decides.
    pub(super) fn treatment(&self, buyer: Buyer, day: Date, is_included: bool) -> Treatment {
        let home = self.seller.place();
        let is_abroad = buyer.place.country().is_some() && buyer.place.country() != home.country();
        let is_elsewhere_in_eu = is_abroad && buyer.place.is_in_eu();

        let local_rates = self.rates_in(buyer.place, day);
        let untaxed = |category| Treatment { category, is_included, ..Treatment::default() };

        if !self.by_seller {
            let is_taxed = !buyer.is_exempt && !local_rates.is_empty();
            return if is_taxed { Treatment::at(&local_rates, is_included) } else { untaxed(None) };
        }

        match self.seller {
            Seller::Exempt => untaxed(Some(Category::Exempt)),
            _ if buyer.is_exempt => untaxed(Some(Category::Exempt)),
            _ if is_elsewhere_in_eu && buyer.has_tax_id => {
                Treatment { reversed_to: Some(buyer.place), ..untaxed(Some(Category::ReverseCharge)) }
            }
            Seller::SmallGerman if is_elsewhere_in_eu => Treatment::at(&self.rates_in(home, day), is_included),
            _ if !local_rates.is_empty() => Treatment::at(&local_rates, is_included),
            Seller::Nepali if is_abroad => untaxed(Some(Category::ZeroRated)),
            _ => untaxed(Some(Category::OutOfScope)),
        }
    }

    /// Adds its keys to a catalog. Those with the default value are left out, which tests the defaults.
    pub(super) fn write_into(&self, catalog: &mut Value) {
        catalog["tax_rates"] = self.listed().into_iter().map(|(rate, from)| rate.document(from)).collect();

        if self.by_seller {
            catalog["billing"]["tax_treatment"] = "by_seller".into();
        }
        if self.prices_include_tax {
            catalog["billing"]["prices_include_tax"] = true.into();
        }
    }

    /// A region's rates replace its country's. For each name, the latest that has come applies.
    fn rates_in(&self, place: Place, day: Date) -> Vec<Rate> {
        let has_come = |(rate, from): (Rate, Option<Date>)| from.is_none_or(|from| from <= day).then_some(rate);
        let listed: Vec<_> = self.listed().into_iter().filter_map(has_come).collect();

        let has_own_rates = listed.iter().any(|rate| rate.place == place);
        let is_of_country = |rate: &Rate| rate.place.country() == place.country() && rate.place.region().is_none();
        let applies = |rate: &Rate| if has_own_rates { rate.place == place } else { is_of_country(rate) };

        let mut rates: Vec<Rate> = Vec::new();
        for rate in listed.into_iter().filter(applies) {
            rates.retain(|earlier| earlier.name != rate.name);
            rates.push(rate);
        }

        rates
    }

    /// Every rate, with the day from which it applies. The later ones are invented, and come last.
    fn listed(&self) -> Vec<(Rate, Option<Date>)> {
        let first = [
            Rate::new(Place::Germany, "VAT", self.german_percent * 1_000),
            Rate::new(Place::France, "VAT", 20_000),
            Rate::new(Place::Nepal, "VAT", 13_000),
            Rate::new(Place::India, "CGST", 9_000),
            Rate::new(Place::India, "SGST", 9_000),
            Rate::new(Place::Canada, "GST", 5_000),
            Rate::new(Place::Ontario, "HST", 13_000),
            Rate::new(Place::BritishColumbia, "GST", 5_000),
            Rate::new(Place::BritishColumbia, "PST", 7_000),
            Rate::new(Place::Quebec, "GST", 5_000),
            Rate::new(Place::Quebec, "QST", 9_975),
        ];
        let later = [
            Rate::new(Place::Germany, "VAT", (self.german_percent + 2) * 1_000),
            Rate::new(Place::France, "VAT", 5_500),
            Rate::new(Place::India, "Cess", 1_000),
            Rate::new(Place::Canada, "GST", 6_000),
            Rate::new(Place::BritishColumbia, "PST", 8_000),
            Rate::new(Place::Quebec, "QST", 0),
        ];

        let mut listed = first.map(|rate| (rate, None)).to_vec();
        if self.new_rates_from.is_some() {
            listed.extend(later.map(|rate| (rate, self.new_rates_from)));
        }

        listed.retain(|(rate, _)| self.lists_foreign_rates || rate.place == Place::Germany);
        listed
    }
}

impl Treatment {
    fn at(listed: &[Rate], is_included: bool) -> Self {
        let mut by_name = listed.to_vec();
        by_name.sort_by_key(|rate| rate.name);

        let takes_nothing = listed.iter().all(|rate| rate.thousandths == 0);
        let category = if takes_nothing { Category::ZeroRated } else { Category::Standard };
        let rates = std::array::from_fn(|position| by_name.get(position).copied());

        Self { category: Some(category), is_included, reversed_to: None, rates }
    }

    /// Those that are above 0, in the order of their names.
    pub(super) fn rates(self) -> impl Iterator<Item = Rate> {
        self.rates.into_iter().flatten().filter(|rate| rate.thousandths > 0)
    }

    pub(super) fn is_stacked(self) -> bool {
        self.rates().count() > 1
    }

    /// What a listed price is multiplied by to give what the buyer pays.
    pub(super) fn factor(self) -> Exact {
        if self.is_included { ONE } else { self.gross_of_one() }
    }

    /// What is left of an amount with tax, once the tax is taken out.
    pub(super) fn net_of(self, gross: Exact) -> Exact {
        gross / self.gross_of_one()
    }

    /// Taxes stack on the same net, and never on each other.
    fn gross_of_one(self) -> Exact {
        ONE + self.rates().map(Rate::share).sum::<Exact>()
    }
}
