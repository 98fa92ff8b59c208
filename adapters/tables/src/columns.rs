//! Which column is which, under the names that people and other systems give them.

use prorata_domain::Invalid;

use crate::grid::Row;

/// Each column's own name, then its other spellings, without case, spaces or punctuation.
const NAMES: [(&str, &[&str]); 26] = [
    (
        "customer",
        &[
            "externalid",
            "customerid",
            "customerexternalid",
            "externaltenantid",
            "tenant",
            "tenantid",
            "account",
            "accountid",
        ],
    ),
    ("name", &["customername", "company", "companyname", "fullname", "username"]),
    ("email", &["customeremail", "emailaddress", "useremail"]),
    ("address", &["billingaddress"]),
    ("postal_code", &[]),
    ("city", &[]),
    ("region", &[]),
    ("country", &["countrycode"]),
    ("tax_id", &["vatid", "vatnumber"]),
    ("tax_exempt", &[]),
    ("tax_exempt_reason", &[]),
    ("plan", &["plankey", "planid"]),
    ("interval", &["billinginterval", "cycle", "billingcycle"]),
    ("currency", &["currencycode"]),
    ("seats", &["quantity", "capacity", "seatcount"]),
    ("items", &[]),
    ("coupon", &["couponcode"]),
    ("status", &["subscriptionstatus"]),
    ("anchor", &["billinganchor", "billingcycleanchor", "anchordate"]),
    ("period_end", &["currentperiodend", "nextrenewal", "renewaldate", "renewson", "nextbillingdate"]),
    ("cancel_at_period_end", &[]),
    ("provider", &["paymentprovider"]),
    ("stripe_customer", &["stripecustomerid", "stripeid"]),
    (
        "stripe_payment_method",
        &["stripepaymentmethodid", "stripecard", "stripecardid", "paymentmethod", "paymentmethodid", "cardid"],
    ),
    ("user", &["userid", "externaluserid"]),
    ("role", &[]),
];
/// What an export adds for people to read, and a seat list's way to name a subscription.
const OTHERS: [&str; 4] = ["family", "id", "seats_used", "period_start"];
/// The first release passed these over. So a file that repeats or misspells one is not refused, but read without it.
const ADDED_LATER: [&str; 4] = ["postal_code", "city", "region", "tax_exempt_reason"];

pub(crate) struct Header {
    number: u64,
    /// As written, and as we know it.
    columns: Vec<(String, Option<&'static str>)>,
}

fn bare(name: &str) -> String {
    name.split('(')
        .next()
        .unwrap_or(name)
        .chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

impl Header {
    pub(crate) fn recognise(row: &Row) -> Option<Self> {
        let known = |written: String| {
            let named = NAMES
                .iter()
                .find(|(own, others)| bare(own) == written || others.contains(&written.as_str()))
                .map(|(own, _)| *own);
            named.or(OTHERS.into_iter().find(|own| bare(own) == written))
        };
        let mut header = Self {
            number: row.number,
            columns: row.cells().map(|cell| (cell.to_owned(), known(bare(cell)))).collect(),
        };

        for column in ADDED_LATER {
            header.pass_over_if_repeated(column);
        }

        (header.has("customer") && header.known() >= 2).then_some(header)
    }

    fn pass_over_if_repeated(&mut self, column: &str) {
        let named: Vec<_> = self.columns.iter_mut().filter(|(_, ours)| *ours == Some(column)).collect();

        if named.len() > 1 {
            named.into_iter().for_each(|(_, ours)| *ours = None);
        }
    }

    pub(crate) fn known(&self) -> usize {
        self.columns.iter().filter(|(_, ours)| ours.is_some()).count()
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn has(&self, column: &str) -> bool {
        self.place(column).is_some()
    }

    pub(crate) fn place(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|(_, ours)| *ours == Some(column))
    }

    /// A column's name as the file writes it.
    pub(crate) fn written<'a>(&'a self, column: &'a str) -> &'a str {
        self.place(column).map_or(column, |place| &self.columns[place].0)
    }

    /// The columns that are passed over. One that repeats another, or is a slip of the pen for one, is refused.
    pub(crate) fn unread(&self, problems: &mut Vec<(u64, Invalid)>) -> Vec<&str> {
        let mut unread = Vec::new();
        for (place, (written, ours)) in self.columns.iter().enumerate().filter(|(_, (written, _))| !written.is_empty())
        {
            let slip = NAMES.iter().map(|(own, _)| *own).filter(|own| !ADDED_LATER.contains(own)).find(|own| {
                own.len() > 4 && !self.has(own) && strsim::damerau_levenshtein(&bare(own), &bare(written)) == 1
            });
            match (ours, slip) {
                (Some(ours), _) if self.place(ours) != Some(place) => {
                    problems.push((
                        self.number,
                        Invalid::new(written, format!("is a second `{ours}` column; remove or rename one")),
                    ));
                }
                (None, Some(meant)) => problems
                    .push((self.number, Invalid::new(written, format!("is not a column; did you mean `{meant}`?")))),
                (None, None) => unread.push(written.as_str()),
                (Some(_), _) => {}
            }
        }
        unread
    }
}
