//! Reads a Postgres URL, which may name several servers: `postgres://USER@HOST:PORT,HOST:PORT/NAME`.

use prorata_domain::StoreError;
use sea_orm::sqlx::ConnectOptions;
use sea_orm::sqlx::postgres::PgConnectOptions;

use crate::sql::broken;

/// The options for each server, in the order of the URL.
pub(super) fn servers(url: &str) -> Result<Vec<PgConnectOptions>, StoreError> {
    let (scheme, rest) = url.split_once("://").ok_or_else(|| unreadable("it has no scheme"))?;
    let (authority, tail) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));

    // A lone host may be left out, since the query or the environment can name it.
    if hosts.contains(',') && hosts.split(',').any(str::is_empty) {
        return Err(unreadable("one of its hosts is empty"));
    }

    hosts.split(',').map(|host| server(&format!("{scheme}://{user}{host}{tail}"))).collect()
}

fn server(url: &str) -> Result<PgConnectOptions, StoreError> {
    let options: PgConnectOptions = url.parse().map_err(unreadable)?;

    // No float is ever read, and PgBouncer refuses this parameter.
    Ok(options.extra_float_digits(None).disable_statement_logging())
}

/// The URL is not repeated, since it holds a password.
fn unreadable(cause: impl std::fmt::Display) -> StoreError {
    broken(format!("the database URL cannot be read ({cause}); write postgres://USER:PASSWORD@HOST:PORT/NAME"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(url: &str) -> Vec<String> {
        let describe = |it: &PgConnectOptions| {
            format!("{} {} {} {}", it.get_username(), it.get_host(), it.get_port(), it.get_database().unwrap())
        };

        servers(url).unwrap().iter().map(describe).collect()
    }

    #[test]
    fn each_host_gets_the_user_the_database_and_its_own_port() {
        assert_eq!(
            described("postgres://ann:p,w%40@one:5433,[::1]:6432/books?application_name=a,b@c"),
            ["ann one 5433 books", "ann [::1] 6432 books"]
        );
    }

    #[test]
    fn a_lone_host_may_stand_in_the_query() {
        assert_eq!(described("postgresql:///books?host=one&port=1&user=ann"), ["ann one 1 books"]);
    }

    #[test]
    fn a_wrong_url_is_refused_without_its_password() {
        for url in ["postgres://ann:secret@one,/books", "postgres://ann:secret@one:1,two:many/books"] {
            let refusal = servers(url).unwrap_err().to_string();

            assert!(refusal.contains("write postgres://USER") && !refusal.contains("secret"), "{refusal}");
        }
    }
}
