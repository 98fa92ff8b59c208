//! The double-entry ledger. Debits are positive, credits negative, and entries are only added.

use jiff::Timestamp;
use uuid::Uuid;

use crate::{
    Result, StoreError, account::Account, customer::CustomerRef, id::TransactionId, money::Money, payment::ProviderName,
};

/// A ledger account.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Book {
    /// Money held at a provider, or received outside.
    Cash(ProviderName),
    Receivable,
    /// Owed, but too small to collect until the next invoice.
    Carried,
    Revenue,
    Tax,
    /// Owed to the customer.
    Balance,
    /// Owed to the customer, and set aside for a change or a refund that is under way.
    Reserved,
    /// Given back at the provider with no invoice or balance left to set it against.
    Refunds,
    Disputes,
}

impl Book {
    fn name(&self) -> String {
        let fixed = match self {
            Self::Cash(provider) => return format!("cash:{provider}"),
            Self::Receivable => "receivable",
            Self::Carried => "carried",
            Self::Revenue => "revenue",
            Self::Tax => "tax",
            Self::Balance => "balance",
            Self::Reserved => "reserved",
            Self::Refunds => "refunds",
            Self::Disputes => "disputes",
        };
        fixed.to_owned()
    }
}

/// Entries in one currency that sum to zero.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Transaction {
    pub id: TransactionId,
    pub customer: CustomerRef,
    /// What happened, such as `invoice_issued`.
    pub kind: String,
    /// The invoice, payment, change or credit note that it happened to.
    pub reference: Uuid,
    pub at: Timestamp,
    pub entries: Vec<Entry>,
}

/// One side of a transaction.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    pub account: String,
    pub amount: Money,
}

impl Account {
    /// Debits one book and credits another.
    pub(crate) fn transfer(
        &mut self,
        kind: &str,
        reference: Uuid,
        amount: Money,
        debit: Book,
        credit: Book,
    ) -> Result<()> {
        self.post(kind, reference, &[(debit, amount), (credit, -amount)])
    }

    pub(crate) fn post(&mut self, kind: &str, reference: Uuid, entries: &[(Book, Money)]) -> Result<()> {
        let entries: Vec<_> = entries.iter().filter(|(_, amount)| !amount.is_zero()).collect();
        let Some(currency) = entries.first().map(|(_, amount)| amount.currency()) else { return Ok(()) };
        let to_balance = entries.iter().filter(|(book, _)| *book == Book::Balance).map(|(_, amount)| -*amount);
        let before = self.customer.balance(currency);
        let balance = before.plus(Money::sum(currency, to_balance)?)?;
        if !Money::sum(currency, entries.iter().map(|(_, amount)| *amount))?.is_zero() || balance.is_negative() {
            return Err(StoreError::Broken(format!("{kind} for {reference} would unbalance the ledger")).into());
        }
        if balance != before {
            let balances = &mut self.edit_customer().balances;
            balances.retain(|other| other.currency() != currency);
            balances.push(balance);
        }
        self.journal.ledger.push(Transaction {
            id: TransactionId::mint(self.now.real),
            customer: self.customer.owner(),
            kind: kind.to_owned(),
            reference,
            at: self.now.billing,
            entries: entries.iter().map(|(book, amount)| Entry { account: book.name(), amount: *amount }).collect(),
        });
        Ok(())
    }
}
