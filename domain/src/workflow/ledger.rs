//! Posts to the ledger. Nothing else changes a customer's balance.

use uuid::Uuid;

use super::account::Account;
use crate::model::{Book, Entry, Posting, Transaction};
use crate::value::{Money, Result, StoreError, TransactionId};

/// Debits one book and credits another.
pub(super) fn transfer(
    account: &mut Account,
    posting: Posting,
    reference: Uuid,
    amount: Money,
    debit: Book,
    credit: Book,
) -> Result<()> {
    post(account, posting, reference, &[(debit, amount), (credit, -amount)])
}

/// Refuses entries that do not sum to zero, or that would make the balance negative.
pub(super) fn post(account: &mut Account, posting: Posting, reference: Uuid, entries: &[(Book, Money)]) -> Result<()> {
    let entries = by_book(entries)?;
    let Some(currency) = entries.first().map(|(_, amount)| amount.currency()) else { return Ok(()) };
    let kind: &str = posting.into();

    let sum = Money::sum(currency, entries.iter().map(|(_, amount)| *amount))?;
    let from_balance =
        Money::sum(currency, entries.iter().filter(|(book, _)| *book == Book::Balance).map(|(_, amount)| *amount))?;
    let balance = account.customer.balance(currency).minus(from_balance)?;
    if !sum.is_zero() || balance.is_negative() {
        return Err(StoreError::Broken(format!("{kind} for {reference} would unbalance the ledger")).into());
    }

    if !from_balance.is_zero() {
        account.edit_customer().set_balance(balance);
    }
    account.journal.ledger.push(Transaction {
        id: TransactionId::mint(account.now.real),
        customer: account.customer.owner(),
        kind: kind.to_owned(),
        reference,
        at: account.now.billing,
        entries: entries.iter().map(|(book, amount)| Entry { account: book.name(), amount: *amount }).collect(),
    });

    Ok(())
}

/// One entry for each book that moves.
fn by_book(entries: &[(Book, Money)]) -> Result<Vec<(Book, Money)>> {
    let mut merged: Vec<(Book, Money)> = Vec::new();

    for (book, amount) in entries {
        match merged.iter_mut().find(|(other, _)| other == book) {
            Some((_, sum)) => *sum = sum.plus(*amount)?,
            None => merged.push((book.clone(), *amount)),
        }
    }

    merged.retain(|(_, amount)| !amount.is_zero());
    Ok(merged)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::usd;
    use crate::workflow::builders::new_account;

    #[test]
    fn entries_that_do_not_sum_to_zero_are_refused() {
        let mut account = new_account();
        let lopsided = [(Book::Receivable, usd("1.00")), (Book::Revenue, usd("-0.99"))];

        assert!(post(&mut account, Posting::InvoiceIssued, Uuid::nil(), &lopsided).is_err());
        assert_eq!(account.journal.ledger, []);
    }

    #[test]
    fn the_balance_follows_its_book_and_never_goes_below_zero() {
        let mut account = new_account().with_balance("5.00");
        let mut reserve = |amount| {
            transfer(&mut account, Posting::BalanceReserved, Uuid::nil(), usd(amount), Book::Balance, Book::Reserved)
        };

        assert!(reserve("3.00").is_ok());
        assert!(reserve("2.01").is_err());
        assert_eq!(account.balance(), usd("2.00"));
    }

    #[test]
    fn a_book_gets_one_entry_and_none_if_it_does_not_move() {
        let entries = [(Book::Balance, "2.00"), (Book::Tax, "1.00"), (Book::Balance, "3.00"), (Book::Tax, "-1.00")];

        let merged = by_book(&entries.map(|(book, amount)| (book, usd(amount)))).unwrap();

        assert_eq!(merged, [(Book::Balance, usd("5.00"))]);
    }
}
