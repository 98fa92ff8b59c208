//! Prorata's scenarios, each on SQLite and on Postgres.

mod whole_system;
