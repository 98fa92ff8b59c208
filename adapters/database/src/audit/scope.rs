//! Whose rows the checks read: all of a merchant's, or those of a few customers.
//!
//! The checks are written once, for a merchant. For a few customers, each table's name is made to stand for their rows.

use prorata_domain::StoreError;
use prorata_domain::id::{CustomerId, MerchantId};

use crate::connection::{Connection, Dialect, Transaction};
use crate::sql::{Row, Sql, sql};

/// How many violations one check reports.
const LIMIT: &str = "LIMIT 100";

const BY_CUSTOMER: [&str; 8] =
    ["subscriptions", "changes", "invoices", "credit_notes", "payments", "charges", "credit_entries", "events"];

#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) merchant: MerchantId,
    /// `None` for all of them. There is at least one otherwise.
    pub(super) customers: Option<&'a [CustomerId]>,
}

impl Scope<'_> {
    /// Runs a query in which every `?` is the merchant. Only a whole merchant's may take as long as it needs.
    pub(super) async fn rows(self, on: &Transaction, query: &str) -> Result<Vec<Row>, StoreError> {
        let statement = self.statement(on.dialect(), query);

        if self.customers.is_some() { statement.rows(on).await } else { statement.rows_eventually(on).await }
    }

    /// For a few customers, `every_invoices` and `every_credit_notes` are still the whole tables.
    fn statement(self, dialect: Dialect, query: &str) -> Sql {
        let whole = Sql { text: query.to_owned(), values: vec![self.merchant.0.into(); query.matches('?').count()] };
        let Some(customers) = self.customers else { return whole.then(sql!(LIMIT)) };

        let words: Vec<_> = query.split(|letter: char| !letter.is_alphanumeric() && letter != '_').collect();
        let is_used = |(name, _): &(String, Sql)| words.contains(&name.as_str());
        let mut statement = Sql::default();

        for (place, (name, rows)) in self.views(dialect, customers).into_iter().filter(is_used).enumerate() {
            let opening = if place == 0 { "WITH" } else { "," };

            statement =
                statement.then(sql!(format!("{opening} {name} AS NOT MATERIALIZED ("))).then(rows).then(sql!(")"));
        }

        statement.then(sql!("SELECT * FROM (")).then(whole).then(sql!(format!(") found {LIMIT}")))
    }

    /// Each name with the rows that it stands for. None uses a name that an earlier one has taken.
    fn views(self, dialect: Dialect, customers: &[CustomerId]) -> Vec<(String, Sql)> {
        // SQLite would take a table's bare name for the view that is being defined.
        let schema = if dialect == Dialect::Sqlite { "main." } else { "" };
        let select = |columns: &str, table: &str, condition: &str| {
            sql!(format!("SELECT {columns} FROM {schema}{table} WHERE merchant_id = ? {condition}"), self.merchant.0)
        };

        let ids = || id_list(dialect, customers);
        let through = |table: &str, column: &str, parent: &str, only: &str| {
            let parents = select("id", parent, &format!("{only} AND customer_id IN")).then(ids());

            (table.to_owned(), select("*", table, &format!("AND {column} IN (")).then(parents).then(sql!(")")))
        };

        let mut views = Vec::from(["invoices", "credit_notes"].map(|it| (format!("every_{it}"), select("*", it, ""))));
        views.push(through("periods", "subscription_id", "subscriptions", ""));
        views.push(through("seats", "subscription_id", "subscriptions", ""));
        views.push(through("ledger_entries", "id", "ledger_entries", "AND position = 0"));
        views.push(("customers".to_owned(), select("*", "customers", "AND id IN").then(ids())));
        views.extend(BY_CUSTOMER.map(|it| (it.to_owned(), select("*", it, "AND customer_id IN").then(ids()))));

        views
    }
}

/// The customers' ids, as they follow `IN`. SQLite keeps each prepared statement in this process's memory. So it is given
/// the ids as one value, and groups of every size share a statement.
fn id_list(dialect: Dialect, customers: &[CustomerId]) -> Sql {
    if dialect != Dialect::Sqlite {
        return Sql::tuples(vec![customers.iter().map(|id| id.0.into()).collect()]);
    }

    let in_hex: Vec<_> = customers.iter().map(|id| id.0.simple().to_string()).collect();

    sql!("(SELECT unhex(value) FROM json_each(?))", serde_json::Value::from(in_hex).to_string())
}

#[cfg(test)]
mod tests {
    use uuid::Uuid;

    use super::*;

    fn on_sqlite(count: u128, query: &str) -> String {
        let customers: Vec<_> = (0..count).map(|id| CustomerId(Uuid::from_u128(id))).collect();
        let scope = Scope { merchant: MerchantId(Uuid::nil()), customers: Some(&customers) };

        scope.statement(Dialect::Sqlite, query).text
    }

    #[test]
    fn groups_of_every_size_share_a_statement_on_sqlite() {
        assert_eq!(on_sqlite(2, "SELECT id FROM invoices"), on_sqlite(900, "SELECT id FROM invoices"));
    }

    #[test]
    fn only_the_tables_that_a_check_names_are_narrowed() {
        let statement = on_sqlite(1, "SELECT id FROM every_invoices JOIN payments USING (id)");

        assert_eq!(statement.matches("AS NOT MATERIALIZED").count(), 2);
        assert!(statement.contains(" payments AS") && !statement.contains(" invoices AS"), "{statement}");
    }
}
