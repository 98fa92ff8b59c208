//! Addresses of our own pages. Their tokens are signed, so they need no table and cannot be guessed.

use std::sync::Arc;

use uuid::Uuid;

use crate::{
    Missing, Result,
    id::{CreditNoteId, InvoiceId, MerchantId, PaymentId, SubscriptionId},
    input::WebUrl,
    merchant::{Merchant, Merchants, Secret},
};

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

    pub fn portal(&self, token: &Secret) -> String {
        format!("{}/portal?token={}", self.0, token.expose())
    }
}

impl Merchants {
    /// The merchant and the record that a link's token stands for.
    pub async fn follow_link(&self, token: &str) -> Result<(Arc<Merchant>, Linked)> {
        let (merchant, linked) = Secret::unverified(token).as_deref().and_then(read).ok_or(Missing::Link)?;
        let merchant = self.store.find(merchant).await?.ok_or(Missing::Link)?.merchant;
        merchant.secrets.signing_key.verify(PURPOSE, token).ok_or(Missing::Link)?;
        Ok((merchant, linked))
    }
}

fn read(payload: &[u8]) -> Option<(MerchantId, Linked)> {
    let id = Uuid::from_slice(payload.get(17..)?).ok()?;
    let linked = match payload.first()? {
        1 => Linked::Invoice(InvoiceId(id)),
        2 => Linked::CreditNote(CreditNoteId(id)),
        3 => Linked::Renewal(SubscriptionId(id)),
        4 => Linked::Payment(PaymentId(id)),
        _ => return None,
    };
    Some((MerchantId(Uuid::from_slice(payload.get(1..17)?).ok()?), linked))
}
