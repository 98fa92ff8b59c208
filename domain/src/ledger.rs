//! The double-entry ledger. Debits are positive, credits negative, and entries are only added.

use uuid::Uuid;

use crate::{Result, StoreError, account::Account, id::TransactionId, money::Money};

pub(crate) use crate::model::Book;

pub use crate::model::Transaction;

pub use crate::model::Entry;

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
