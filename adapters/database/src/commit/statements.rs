//! The SQL around a commit's rows. It is written out, since the number of statements is the point.

use sea_orm::{ActiveModelTrait, EntityName, EntityTrait, IdenStatic, Iterable, PrimaryKeyToColumn, Value};

use super::known::InTable;
use crate::sql::{Sql, sql};

const MOST_ROWS: usize = 1000;

/// The statements that store these rows, which must all set the same columns. `source` gives their values as SQL.
pub(super) fn inserts<Row: ActiveModelTrait>(
    mut rows: Vec<Row>,
    in_table: InTable<'_>,
    source: fn(Vec<Vec<Value>>) -> Sql,
) -> Vec<Sql> {
    let Some(first) = rows.first() else { return Vec::new() };
    let columns: Vec<_> =
        <Row::Entity as EntityTrait>::Column::iter().filter(|column| !first.is_not_set(*column)).collect();

    let names: Vec<_> = columns.iter().map(IdenStatic::as_str).collect();
    let insert = format!("INSERT INTO {} ({})", Row::Entity::default().table_name(), names.join(", "));

    let values_of = |row: &mut Row| columns.iter().filter_map(|column| row.take(*column).into_value()).collect();
    let mut statements = Vec::new();

    for chunk in rows.chunks_mut(MOST_ROWS) {
        let values: Vec<_> = chunk.iter_mut().map(values_of).collect();
        let on_conflict =
            if in_table.may_be_any_of(&values) { replacing::<Row::Entity>(&columns) } else { Sql::default() };

        statements.push(sql!(&insert).then(source(values)).then(on_conflict));
    }

    statements
}

/// The clause by which a row replaces the one that has its primary key.
fn replacing<Table: EntityTrait>(columns: &[Table::Column]) -> Sql {
    let mut key = Vec::new();
    let mut replaced = Vec::new();

    for column in columns {
        match Table::PrimaryKey::from_column(*column) {
            Some(_) => key.push(column.as_str()),
            None => replaced.push(format!("{0} = excluded.{0}", column.as_str())),
        }
    }

    if replaced.is_empty() {
        return sql!("ON CONFLICT DO NOTHING");
    }

    sql!(format!("ON CONFLICT ({}) DO UPDATE SET {}", key.join(", "), replaced.join(", ")))
}

/// `WITH s0 AS (…), s1 AS (…) …`
pub(super) fn as_one_statement(mut statements: Vec<Sql>) -> Option<Sql> {
    let last = statements.pop()?;
    let mut all = Sql::default();

    for (index, statement) in statements.into_iter().enumerate() {
        let opening = if index == 0 { "WITH" } else { "," };
        all = all.then(sql!(format!("{opening} s{index} AS ("))).then(statement).then(sql!(")"));
    }

    Some(all.then(last))
}
