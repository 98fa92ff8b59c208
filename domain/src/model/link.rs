//! Addresses of our own pages. Their tokens are signed, so they need no table and cannot be guessed.

use std::sync::Arc;

use uuid::Uuid;

use super::merchant::Merchant;
use crate::value::{CreditNoteId, InvoiceId, MerchantId, PaymentId, Secret, SubscriptionId, WebUrl};

const PURPOSE: &str = "link";

/// What a link leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linked {
    Invoice(InvoiceId),
    CreditNote(CreditNoteId),
    /// A subscription's next renewal, which can be paid ahead.
    Renewal(SubscriptionId),
    /// Where a provider sends the payer back to.
    Payment(PaymentId),
}

/// Makes links under the server's public address.
#[derive(Debug, Clone)]
pub struct Links(Arc<str>);

impl Links {
    pub(crate) fn new(base: &WebUrl) -> Self {
        Self(base.as_str().trim_end_matches('/').into())
    }

    /// The server's public address, without a final slash.
    pub fn base(&self) -> &str {
        &self.0
    }

    pub fn pay(&self, merchant: &Merchant, to: Linked) -> String {
        let (tag, id) = match to {
            Linked::Invoice(id) => (1, id.0),
            Linked::CreditNote(id) => (2, id.0),
            Linked::Renewal(id) => (3, id.0),
            Linked::Payment(id) => (4, id.0),
        };

        let payload = [&[tag][..], merchant.id.0.as_bytes(), id.as_bytes()].concat();
        format!("{}/pay/{}", self.0, merchant.secrets.signing_key.sign(PURPOSE, &payload))
    }

    pub fn pdf(&self, merchant: &Merchant, to: Linked) -> String {
        self.pay(merchant, to) + "/pdf"
    }

    /// Leads to a payment's checkout, also where the provider must be posted to and has no address to be sent to.
    pub(crate) fn checkout(&self, merchant: &Merchant, payment: PaymentId) -> String {
        self.pay(merchant, Linked::Payment(payment)) + "/checkout"
    }

    pub fn portal(&self, token: &Secret) -> String {
        format!("{}/portal?token={}", self.0, token.expose())
    }

    pub fn pricing_page(&self, merchant: &Merchant) -> String {
        format!("{}/pricing/{}", self.0, merchant.id)
    }

    pub(crate) fn invitation(&self, token: &Secret) -> String {
        format!("{}/console/join?token={}", self.0, token.expose())
    }

    /// What a token claims to lead to. It is to be believed only once [`Links::is_signed_by`] agrees.
    pub(crate) fn claim_of(token: &str) -> Option<(MerchantId, Linked)> {
        let payload = Secret::unverified(token)?;
        let merchant = MerchantId(Uuid::from_slice(payload.get(1..17)?).ok()?);
        let id = Uuid::from_slice(payload.get(17..)?).ok()?;

        let linked = match payload.first()? {
            1 => Linked::Invoice(InvoiceId(id)),
            2 => Linked::CreditNote(CreditNoteId(id)),
            3 => Linked::Renewal(SubscriptionId(id)),
            4 => Linked::Payment(PaymentId(id)),
            _ => return None,
        };

        Some((merchant, linked))
    }

    pub(crate) fn is_signed_by(token: &str, merchant: &Merchant) -> bool {
        merchant.secrets.signing_key.verify(PURPOSE, token).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::merchant;
    use crate::value::builders::{day, web_url};

    #[test]
    fn a_link_leads_to_its_record_and_holds_only_for_its_merchant() {
        let (ours, theirs) = (merchant(), merchant());
        let invoice = Linked::Invoice(InvoiceId::mint(day("2027-04-01")));

        let link = Links::new(&web_url("https://billing.example/")).pay(&ours, invoice);
        let token = link.strip_prefix("https://billing.example/pay/").unwrap();

        assert_eq!(Links::claim_of(token), Some((ours.id, invoice)));
        assert!(Links::is_signed_by(token, &ours));
        assert!(!Links::is_signed_by(token, &theirs));
    }
}
