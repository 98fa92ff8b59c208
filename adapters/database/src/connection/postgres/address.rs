//! Reads a Postgres URL, which may name several servers: `postgres://USER@HOST:PORT,HOST:PORT/NAME`.

use prorata_domain::StoreError;
use sea_orm::sqlx::ConnectOptions;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgSslMode};

use crate::sql::broken;

/// The parameters that the driver reads, beside `options[NAME]`.
const PARAMETERS: [&str; 17] = [
    "application_name",
    "dbname",
    "host",
    "hostaddr",
    "options",
    "password",
    "port",
    "ssl-ca",
    "ssl-cert",
    "ssl-key",
    "ssl-root-cert",
    "sslcert",
    "sslkey",
    "sslmode",
    "sslrootcert",
    "statement-cache-capacity",
    "user",
];

/// The options for each server, in the order of the URL.
pub(super) fn servers(url: &str) -> Result<Vec<PgConnectOptions>, StoreError> {
    let (scheme, rest) = url.split_once("://").ok_or_else(|| unreadable("it has no scheme"))?;
    let (authority, tail) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    let (path, query) = tail.split_once('?').unwrap_or((tail, ""));

    // The second would be sent to the server, password and all, as part of a name.
    if path.contains("://") || path.starts_with("//") || is_user_repeated(user) {
        return Err(unreadable("it holds several URLs; give the user once, and put commas between the hosts"));
    }

    // A lone host may be left out, since the query or the environment can name it.
    let hosts: Vec<_> = hosts.split(',').map(str::trim).collect();
    if hosts.len() > 1 && hosts.contains(&"") {
        return Err(unreadable("one of its hosts is empty"));
    }

    // A `?` in a password makes the rest of it look like parameters, so the part before is held to be sound first.
    let addresses: Vec<_> = hosts.iter().map(|host| format!("{scheme}://{user}{host}{path}")).collect();
    server(&addresses[0])?;
    let query = known_parameters(query)?;

    addresses.iter().map(|address| server(&format!("{address}?{query}"))).collect()
}

/// As in `ann:secret@one,ann:secret@`.
fn is_user_repeated(user: &str) -> bool {
    let Some((first, rest)) = user.split_once('@') else { return false };

    rest.ends_with(&format!(",{first}@"))
}

/// The driver would log the value of any other parameter, and that may be a password.
fn known_parameters(query: &str) -> Result<String, StoreError> {
    let mut known = form_urlencoded::Serializer::new(String::new());

    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        // Whoever asks for encryption in other words must not go without it.
        let (name, value) = match (&*name, &*value) {
            ("ssl", "true") => ("sslmode", "require"),
            ("ssl_mode" | "ssl-mode", mode) => ("sslmode", mode),
            other => other,
        };

        if name == "sslmode" && value.parse::<PgSslMode>().is_err() {
            return Err(unreadable("`sslmode` must be disable, allow, prefer, require, verify-ca or verify-full"));
        }

        if PARAMETERS.contains(&name) || name.starts_with("options[") {
            known.append_pair(name, value);
        } else {
            let word = name.split(|letter: char| !letter.is_ascii_alphabetic() && letter != '_').next();
            tracing::warn!("the database URL has a parameter that is ignored: {}", word.unwrap_or_default());
        }
    }

    Ok(known.finish())
}

fn server(url: &str) -> Result<PgConnectOptions, StoreError> {
    let hint = |cause| unreadable(format!("{cause}; in a password, write / as %2F, ? as %3F and # as %23"));
    let options: PgConnectOptions = url.parse().map_err(hint)?;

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
    fn a_space_may_follow_a_comma() {
        assert_eq!(described("postgres://ann@one:1, two:2/books"), ["ann one 1 books", "ann two 2 books"]);
    }

    #[test]
    fn a_wrong_url_is_refused_with_its_remedy_and_without_its_password() {
        for (url, remedy) in [
            ("postgres://ann:secret@one,/books", "is empty"),
            ("postgres://ann:secret@one:1,two:many/books", "write postgres://USER"),
            ("postgres://ann:secret/1@one/books", "%2F"),
            ("postgres://ann:secret@one/books,postgres://ann:secret@two/books", "several URLs"),
            ("postgres://ann:secret@one,postgres://ann:secret@two/books", "several URLs"),
            ("postgres://ann:secret@one,ann:secret@two/books", "several URLs"),
            ("postgres://ann@one/books?sslmode=disable;password=secret", "`sslmode` must be"),
        ] {
            let refusal = servers(url).unwrap_err().to_string();

            assert!(refusal.contains(remedy) && !refusal.contains("secret"), "{refusal}");
        }
    }

    #[test]
    fn encryption_may_be_asked_for_in_other_words() {
        for query in ["ssl=true", "ssl_mode=require", "ssl-mode=require", "sslmode=require"] {
            let server = servers(&format!("postgres://one/books?{query}")).unwrap().remove(0);

            assert!(matches!(server.get_ssl_mode(), PgSslMode::Require), "{query}");
        }
    }

    #[test]
    fn only_known_parameters_reach_the_driver() {
        let query = known_parameters("sslpassword=secret&options=-c%20a%3Db&options[c]=d").unwrap();

        assert_eq!(query, "options=-c+a%3Db&options%5Bc%5D=d");
    }
}
