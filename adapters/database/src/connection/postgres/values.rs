//! Hands a statement's values to the driver. Only the types that our columns have are known.

use sea_orm::sea_query::{ArrayType, Nullable, ValueType};
use sea_orm::sqlx::postgres::PgArguments;
use sea_orm::sqlx::query::Query;
use sea_orm::sqlx::{self, AssertSqlSafe, Postgres};
use sea_orm::{DbErr, Statement, Value};
use uuid::Uuid;

type Bound = Query<'static, Postgres, PgArguments>;

pub(super) fn query(statement: Statement) -> Result<Bound, DbErr> {
    let mut values = statement.values.into_iter().flatten();

    values.try_fold(sqlx::query(AssertSqlSafe(statement.sql)), bind)
}

fn bind(query: Bound, value: Value) -> Result<Bound, DbErr> {
    Ok(match value {
        Value::Bool(flag) => query.bind(flag),
        Value::Int(number) => query.bind(number),
        Value::BigInt(number) => query.bind(number),
        Value::BigUnsigned(count) => query.bind(count.map(TryInto::<i64>::try_into).transpose().map_err(unbound)?),
        Value::String(text) => query.bind(text),
        Value::Uuid(id) => query.bind(id),
        Value::Array(ArrayType::Bool, Some(flags)) => query.bind(elements::<bool>(*flags)?),
        Value::Array(ArrayType::BigInt, Some(numbers)) => query.bind(elements::<i64>(*numbers)?),
        Value::Array(ArrayType::String, Some(texts)) => query.bind(elements::<String>(*texts)?),
        Value::Array(ArrayType::Uuid, Some(ids)) => query.bind(elements::<Uuid>(*ids)?),
        other => return Err(unbound(format!("no column has the type {:?}", other.array_type()))),
    })
}

fn elements<T: ValueType + Nullable>(values: Vec<Value>) -> Result<Vec<Option<T>>, DbErr> {
    values.into_iter().map(|value| <Option<T> as ValueType>::try_from(value).map_err(unbound)).collect()
}

fn unbound(cause: impl std::fmt::Display) -> DbErr {
    DbErr::Type(format!("a value cannot be sent: {cause}"))
}
