//! Holds the tax on invoices and credit notes to the model.

use std::collections::BTreeMap;

use serde_json::Value;

use super::observing::{agree_within, amount};
use super::{Checked, Driver, text};
use crate::reference::catalog::key;
use crate::reference::exact::{Exact, ZERO, whole};
use crate::reference::model::{RefundState, Sale, Sums};
use crate::reference::tally::Effect;
use crate::reference::tax::{Rate, Treatment};

/// One figure of the tax that has been billed so far, such as the base of one rate.
#[derive(Debug, Default)]
struct Figure {
    seen: Exact,
    expected: Exact,
    /// How many taxes the server may have rounded to part a line's net from its tax, each by up to half a minor unit.
    roundings: u32,
}

/// By their names.
#[derive(Debug, Default)]
struct Figures(BTreeMap<String, Figure>);

impl Driver<'_> {
    /// The invoices of the model's from `first_new` on have not been compared before.
    pub(super) fn compare_documents(&mut self, first_new: usize, invoices: &[Value], notes: &[Value]) -> Checked {
        // The first release does not say how a line is taxed, and issues no credit note for a void.
        if invoices.iter().flat_map(lines).any(|line| line.get("tax_rates").is_none()) {
            return Ok(());
        }

        let sales: Vec<_> = invoices.iter().filter(|invoice| !self.has_sold_nothing(invoice)).collect();

        self.compare_new_invoices(first_new)?;
        compare_voids(&sales, notes)?;
        self.compare_rate_by_rate(&sales, notes)
    }

    /// An open offer is no sale yet. Neither is the void offer of a change that says nothing of tax, which is the one
    /// void that gets no credit note.
    fn has_sold_nothing(&self, invoice: &Value) -> bool {
        let was_applied = self.invoices.iter().flatten().any(|known| known["id"] == invoice["id"]);
        let is_void_offer = invoice["status"] == "void" && invoice["change"].is_string() && !was_applied;

        self.is_open_offer(invoice) || is_void_offer && lines(invoice).all(|line| line["tax_category"].is_null())
    }

    /// Credit takes back its own charge's tax, so only an invoice without any follows from one sum.
    fn compare_new_invoices(&mut self, first_new: usize) -> Checked {
        for invoice in first_new..self.invoices.len() {
            let (Some(seen), Some(sale)) = (&self.invoices[invoice], self.model.sale(invoice)) else { continue };
            if lines(seen).any(|line| line["kind"] == "credit" || line["kind"] == "brought_forward") {
                continue;
            }

            compare_sale(seen, sale).map_err(|problem| format!("on {}, {problem}", self.describe(invoice)))?;
            self.count(Effect::InvoiceHeldToTheCent);
        }

        Ok(())
    }

    /// The invoices less the credit notes must come to what remains of the model's charges.
    fn compare_rate_by_rate(&mut self, invoices: &[&Value], notes: &[Value]) -> Checked {
        let has_pending_refund = self.model.refunds.iter().any(|refund| refund.state == RefundState::Pending);
        if self.model.has_undocumented_amounts() || has_pending_refund {
            return Ok(());
        }

        let mut figures = Figures::default();
        for invoice in invoices {
            figures.add_document(invoice, whole(1));
        }
        for note in notes {
            figures.add_document(note, whole(-1));
        }
        for (treatment, gross) in self.model.taxed_amounts() {
            figures.add_charge(treatment, gross);
        }

        for (name, figure) in &figures.0 {
            let tolerance = self.model.tolerance() + whole(figure.roundings) / 2;
            agree_within(tolerance, name, figure.seen, figure.expected)?;
        }

        self.count(Effect::TaxComparedByRate);
        Ok(())
    }
}

impl Figures {
    fn add_document(&mut self, document: &Value, sign: Exact) {
        for line in lines(document).filter(|line| line["kind"] != "brought_forward") {
            let rates = seen_rates(line);
            let roundings = rates.len() as u32;

            let net = self.named(format!("the net that is {}", seen_treatment(line)));
            net.seen += sign * amount(&line["amount"]);
            net.roundings += roundings;

            for rate in rates {
                self.base_of(&rate).roundings += roundings;
                self.tax_at(&rate).roundings += 1;
            }
        }

        for tax in taxes(document) {
            self.base_of(&seen_rate(tax)).seen += sign * amount(&tax["base"]);
            self.tax_at(&seen_rate(tax)).seen += sign * amount(&tax["amount"]);
        }
    }

    fn add_charge(&mut self, treatment: Treatment, gross: Exact) {
        let net = treatment.net_of(gross);
        self.named(format!("the net that is {}", expected_treatment(treatment))).expected += net;

        for rate in treatment.rates() {
            self.base_of(&expected_rate(rate)).expected += net;
            self.tax_at(&expected_rate(rate)).expected += net * rate.share();
        }
    }

    fn base_of(&mut self, rate: &str) -> &mut Figure {
        self.named(format!("the base of {rate}"))
    }

    fn tax_at(&mut self, rate: &str) -> &mut Figure {
        self.named(format!("the tax at {rate}"))
    }

    fn named(&mut self, name: String) -> &mut Figure {
        self.0.entry(name).or_default()
    }
}

/// What each of these credit notes is for is compared rate by rate.
fn compare_voids(invoices: &[&Value], notes: &[Value]) -> Checked {
    let has_note = |invoice: &Value| notes.iter().any(|note| note["invoice"] == invoice["id"]);

    match invoices.iter().find(|invoice| invoice["status"] == "void" && !has_note(invoice)) {
        Some(invoice) => Err(format!("the void invoice {} has no credit note", text(&invoice["number"]))),
        None => Ok(()),
    }
}

/// Holds each line's net, and each tax, to the cent.
pub(super) fn compare_lines(seen: &Value, expected: &Sums) -> Checked {
    for (number, (line, net)) in lines(seen).zip(&expected.lines).enumerate() {
        agree_within(ZERO, &format!("line {number}"), amount(&line["amount"]), *net)?;
    }

    compare_sums(seen, expected)
}

/// Each line may be rounded by half a minor unit. From their sum, the net and the taxes follow exactly.
fn compare_sale(seen: &Value, sale: Sale) -> Checked {
    let expected = expected_treatment(sale.treatment);

    // A period that a coupon pays for in full is no sale, and use on the same invoice may be taxed as of an earlier day.
    let sum_of = |treatment: &String| -> Exact {
        lines(seen).filter(|line| seen_treatment(line) == *treatment).map(|line| amount(&line["amount"])).sum()
    };
    let mut treatments = lines(seen).map(seen_treatment).filter(|treatment| sum_of(treatment) != ZERO);

    if let Some(other) = treatments.find(|treatment| *treatment != expected) {
        return Err(format!("a line is {other}, and should be {expected}"));
    }

    let listed = amount(&seen[if sale.treatment.is_included { "total" } else { "subtotal" }]);
    let tolerance = whole(lines(seen).count() as u32) / 2 + sale.leeway;
    agree_within(tolerance, "the listed price", listed, sale.listed)?;

    compare_sums(seen, &Sums::of(&[listed], sale.treatment))
}

fn compare_sums(seen: &Value, expected: &Sums) -> Checked {
    for (rate, tax) in &expected.taxes {
        let name = expected_rate(*rate);
        let seen_tax = taxes(seen).find(|tax| seen_rate(tax) == name).unwrap_or(&Value::Null);

        agree_within(ZERO, &format!("the tax at {name}"), amount(&seen_tax["amount"]), *tax)?;
        agree_within(ZERO, &format!("the base of {name}"), amount(&seen_tax["base"]), expected.net())?;
    }

    let tax: Exact = expected.taxes.iter().map(|(_, tax)| tax).sum();
    agree_within(ZERO, "the subtotal", amount(&seen["subtotal"]), expected.net())?;
    agree_within(ZERO, "the total", amount(&seen["total"]), expected.net() + tax)
}

pub(super) fn lines(document: &Value) -> impl Iterator<Item = &Value> {
    document["lines"].as_array().into_iter().flatten()
}

fn taxes(document: &Value) -> impl Iterator<Item = &Value> {
    document["taxes"].as_array().into_iter().flatten().filter(|tax| takes_something(tax))
}

fn takes_something(rate: &Value) -> bool {
    rate["percent"] != "0"
}

fn seen_rates(line: &Value) -> Vec<String> {
    let rates = line["tax_rates"].as_array().into_iter().flatten();

    let mut names: Vec<_> = rates.filter(|rate| takes_something(rate)).map(seen_rate).collect();
    names.sort();

    names
}

fn seen_treatment(line: &Value) -> String {
    name_treatment(line["tax_category"].as_str(), &seen_rates(line))
}

fn expected_treatment(treatment: Treatment) -> String {
    let rates: Vec<_> = treatment.rates().map(expected_rate).collect();

    name_treatment(treatment.category.map(key), &rates)
}

fn name_treatment(category: Option<&str>, rates: &[String]) -> String {
    let category = category.unwrap_or("untaxed");

    if rates.is_empty() { category.to_owned() } else { format!("{category} at {}", rates.join(" and ")) }
}

fn seen_rate(rate: &Value) -> String {
    name_rate([rate["country"].as_str(), rate["region"].as_str()], text(&rate["name"]), text(&rate["percent"]))
}

fn expected_rate(rate: Rate) -> String {
    name_rate([rate.place.country(), rate.place.region()], rate.name, &rate.percent())
}

/// Such as `CA-BC PST 7%`.
fn name_rate(place: [Option<&str>; 2], name: &str, percent: &str) -> String {
    let place: Vec<_> = place.into_iter().flatten().collect();

    format!("{} {name} {percent}%", place.join("-"))
}
