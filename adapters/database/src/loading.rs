//! Reads accounts: any number of them in one statement.

use std::{mem::discriminant, time::Duration};

use parking_lot::Mutex;
use prorata_domain::{
    StoreError,
    account::{Locator, State},
    id::MerchantId,
};
use sea_orm::Value;
use tokio::{
    sync::{Semaphore, oneshot},
    time::timeout,
};
use uuid::Uuid;

use crate::{
    Database,
    connection::{Connection, Dialect},
    sql::{Row, Sql, broken, sql},
};

const TABLES: [&str; 5] = ["subscriptions", "changes", "invoices", "payments", "charges"];
/// Reads that arrive while this many are under way leave together, since a statement costs more than its rows.
const UNDER_WAY: usize = 2;
const MOST_TOGETHER: usize = 32;
/// So that a slow statement, or an outage, holds up no read but its own.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

pub(crate) type Wanted = (MerchantId, Locator);

/// Why an account is read. Only a writer gives money back, and so needs closed charges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Reading,
    Writing,
}

/// Reads that have not been sent yet. None joins a statement that is under way, so none is stale.
pub(crate) struct Queue {
    waiting: Mutex<Vec<Waiting>>,
    turns: Semaphore,
}

struct Waiting {
    wanted: Wanted,
    reply: oneshot::Sender<Result<Vec<Row>, StoreError>>,
}

impl Queue {
    pub(crate) fn new() -> Self {
        Self { waiting: Mutex::default(), turns: Semaphore::new(UNDER_WAY) }
    }

    async fn read(&self, on: &impl Connection, wanted: &Wanted) -> Result<Vec<Row>, StoreError> {
        loop {
            let (reply, mut answer) = oneshot::channel();
            self.waiting.lock().push(Waiting { wanted: wanted.clone(), reply });
            let answer = loop {
                tokio::select! {
                    biased;
                    answer = &mut answer => break answer,
                    turn = timeout(LONGEST_WAIT, self.turns.acquire()) => {
                        if !self.send(on, wanted).await {
                            drop(turn);
                            break answer.await;
                        }
                    }
                }
            };
            // There is no answer if the caller who took this read along has hung up.
            if let Ok(rows) = answer {
                return rows;
            }
        }
    }

    /// Sends this read with the others of its kind, unless it has left already, and says whether it did.
    async fn send(&self, on: &impl Connection, own: &Wanted) -> bool {
        let (wanted, replies): (Vec<_>, Vec<_>) = {
            let mut waiting = self.waiting.lock();
            if waiting.iter().all(|read| read.wanted != *own) {
                return false;
            }
            let alike = waiting.extract_if(.., |read| can_share(on.dialect(), &read.wanted, own));
            alike.take(MOST_TOGETHER).map(|read| (read.wanted, read.reply)).unzip()
        };
        let answers = match open_rows(on, &wanted).await {
            Ok(rows) => rows.into_iter().map(Ok).collect(),
            Err(error) => wanted.iter().map(|_| Err(error.clone())).collect::<Vec<_>>(),
        };
        replies.into_iter().zip(answers).for_each(|(reply, answer)| drop(reply.send(answer)));
        true
    }
}

/// Reads of one kind share a statement. On Citus they must also be one merchant's, so that it goes to one shard.
fn can_share(dialect: Dialect, one: &Wanted, other: &Wanted) -> bool {
    discriminant(&one.1) == discriminant(&other.1) && (dialect != Dialect::Citus || one.0 == other.0)
}

/// The merchant of a row of `table`, which follows from [`listed`]. Citus must be given it as a value: the first one.
fn merchant_of(dialect: Dialect, table: &str) -> String {
    if dialect == Dialect::Citus { "$1".to_owned() } else { format!("{table}.merchant_id") }
}

/// The table and id of the record that a locator names, unless it names a customer.
fn record(locator: &Locator) -> Option<(&'static str, Uuid)> {
    match locator {
        Locator::External(_) | Locator::Customer(_) => None,
        Locator::Subscription(id) => Some(("subscriptions", id.0)),
        Locator::Change(id) => Some(("changes", id.0)),
        Locator::Invoice(id) => Some(("invoices", id.0)),
        Locator::Payment(id) => Some(("payments", id.0)),
    }
}

fn key(locator: &Locator) -> Value {
    match locator {
        Locator::External(id) => id.as_str().into(),
        Locator::Customer(id) => id.0.into(),
        other => record(other).map(|(_, id)| id).into(),
    }
}

/// `w (place, merchant_id, named)`, padded with rows that match nothing so that few statements need preparing.
pub(crate) fn listed(wanted: &[Wanted], kind: &Locator) -> Sql {
    let places = 0..wanted.len().next_power_of_two();
    let rows: Vec<_> = places.clone().map(|place| format!("({place}, ?, ?)")).collect();
    let values = places.flat_map(|place| match wanted.get(place) {
        Some((merchant, locator)) => [merchant.0.into(), key(locator)],
        None => [None::<Uuid>.into(), key(kind).as_null()],
    });
    Sql {
        text: format!("WITH w (place, merchant_id, named) AS (VALUES {})", rows.join(", ")),
        values: values.collect(),
    }
}

/// Follows [`listed`] and a `SELECT`: each row of `w` beside its customer `c`. SQLite keeps the order of a cross join.
pub(crate) fn from_customers(dialect: Dialect, kind: &Locator) -> String {
    let merchant = merchant_of(dialect, "w");
    let which = match (kind, record(kind)) {
        (_, Some((table, _))) => {
            format!("c.id = (SELECT customer_id FROM {table} WHERE merchant_id = {merchant} AND id = w.named)")
        }
        (Locator::External(_), _) => "c.external_id = w.named".to_owned(),
        _ => "c.id = w.named".to_owned(),
    };
    format!("FROM w CROSS JOIN customers c WHERE c.merchant_id = {merchant} AND {which}")
}

/// For each that is wanted, the rows of its customer and of their open records. All are of one kind.
pub(crate) async fn open_rows(on: &impl Connection, wanted: &[Wanted]) -> Result<Vec<Vec<Row>>, StoreError> {
    let mut found: Vec<Vec<Row>> = wanted.iter().map(|_| Vec::new()).collect();
    let Some((_, kind)) = wanted.first() else { return Ok(found) };

    for row in listed(wanted, kind).then(sql!(open_records(on.dialect(), kind))).rows(on).await? {
        found.get_mut(row.get::<i32>(4)? as usize).ok_or_else(|| broken("a row was not asked for"))?.push(row);
    }

    Ok(found)
}

/// Follows [`listed`]. Each row has a table's name, a document, the merchant's revision and clock, and its place.
fn open_records(dialect: Dialect, kind: &Locator) -> String {
    let merchant = merchant_of(dialect, "f");
    let its_own = format!("r.merchant_id = {merchant} AND r.customer_id = f.id AND r.is_open");

    let open = TABLES.map(|table| {
        // Left to choose, Postgres scans all open rows while it believes them few, as it does when renewals begin.
        let records = match dialect {
            Dialect::Sqlite => format!("{table} r WHERE {its_own}"),
            Dialect::Postgres | Dialect::Citus => {
                format!("LATERAL (SELECT doc FROM {table} r WHERE {its_own} OFFSET 0) r")
            }
        };

        format!("UNION ALL SELECT '{table}', r.doc, 0, 0, f.place FROM f CROSS JOIN {records}")
    });

    format!(
        ", f AS (SELECT w.place, c.merchant_id, c.id, c.doc {})
        SELECT 'customers', f.doc, m.revision, m.clock, f.place FROM f CROSS JOIN merchants m WHERE m.id = {merchant} {}",
        from_customers(dialect, kind),
        open.join(" ")
    )
}

impl Database {
    /// Reads an account without a lock. Reads that wait at the same time share one statement.
    pub(crate) async fn read_shared(&self, wanted: &Wanted) -> Result<Option<State>, StoreError> {
        self.state(&self.reader, wanted, self.reads.read(&self.reader, wanted).await?, Purpose::Reading).await
    }

    /// Builds an account from its open rows, and fetches the closed records that it needs.
    pub(crate) async fn state(
        &self,
        on: &impl Connection,
        (merchant, asked): &Wanted,
        rows: Vec<Row>,
        purpose: Purpose,
    ) -> Result<Option<State>, StoreError> {
        let Some(head) = rows.iter().find(|row| row.get::<String>(0).is_ok_and(|table| table == "customers")) else {
            return Ok(None);
        };
        let mut state = State::new(self.merchant_at(on, *merchant, head.get(2)?, head.time(3)?).await?, head.doc(1)?);
        rows.iter().try_for_each(|row| add(&mut state, row))?;
        add_missing(on, *merchant, &mut state, asked).await?;

        if let Some(traced) = state.traced(asked).filter(|_| purpose == Purpose::Writing) {
            let closed =
                "SELECT doc FROM charges WHERE merchant_id = ? AND customer_id = ? AND NOT is_open AND refs LIKE ?";
            let found = sql!(closed, merchant.0, state.customer.id.0, format!("%{traced}%")).docs(on).await?;

            state.charges.extend(found);
            add_missing(on, *merchant, &mut state, asked).await?;
        }

        Ok(Some(state))
    }
}

async fn add_missing(
    on: &impl Connection,
    merchant: MerchantId,
    state: &mut State,
    asked: &Locator,
) -> Result<(), StoreError> {
    while let Some((table, id)) = state.lacks(asked).as_ref().and_then(record) {
        let closed = format!("SELECT '{table}', doc FROM {table} WHERE merchant_id = ? AND id = ?");
        let row = sql!(closed, merchant.0, id).row(on).await?;

        add(state, &row.ok_or_else(|| broken(format!("{id} is missing from {table}")))?)?;
    }

    Ok(())
}

/// Adds the record of a row that holds its table's name and its document.
pub(crate) fn add(state: &mut State, row: &Row) -> Result<(), StoreError> {
    match row.get::<String>(0)?.as_str() {
        "subscriptions" => state.subscriptions.push(row.doc(1)?),
        "changes" => state.changes.push(row.doc(1)?),
        "invoices" => state.invoices.push(row.doc(1)?),
        "payments" => state.payments.push(row.doc(1)?),
        "charges" => state.charges.push(row.doc(1)?),
        _ => {}
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use prorata_domain::id::{CustomerId, InvoiceId};

    use super::*;

    fn customer_of(merchant: u128) -> Wanted {
        (MerchantId(Uuid::from_u128(merchant)), Locator::Customer(CustomerId(Uuid::from_u128(7))))
    }

    #[test]
    fn two_merchants_share_a_read_except_on_citus() {
        assert!(can_share(Dialect::Postgres, &customer_of(1), &customer_of(2)));
        assert!(can_share(Dialect::Citus, &customer_of(1), &customer_of(1)));
        assert!(!can_share(Dialect::Citus, &customer_of(1), &customer_of(2)));
    }

    #[test]
    fn reads_of_different_kinds_share_nothing() {
        let by_invoice = (customer_of(1).0, Locator::Invoice(InvoiceId(Uuid::from_u128(7))));

        assert!(!can_share(Dialect::Postgres, &customer_of(1), &by_invoice));
    }
}
