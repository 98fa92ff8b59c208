//! What an operator is told about a database that cannot be used as it is named.

use prorata_testkit::{Cluster, eventually};

use crate::process::{Folder, or_skip};

/// Gives the server a certificate like the one that Citus makes for itself. OpenSSL needs the flag from 3.2.
const CERTIFY: &str = r#"
    certify() { openssl req -config /dev/null -new -x509 "$@" -nodes -subj /CN=db -keyout server.key -out server.crt; }
    cd "$0" && { certify -x509v1 || certify; } && chmod 600 server.key && chown --reference=. server.key server.crt"#;

#[tokio::test]
async fn a_certificate_of_version_1_is_done_without_unless_encryption_is_required() {
    let Some(cluster) = or_skip(Cluster::start(), "initdb") else { return };
    let folder = Folder::new();

    let data = cluster.ask("SHOW data_directory").unwrap();
    assert!(folder.program("sh").args(["-c", CERTIFY, &data]).output().unwrap().status.success());
    cluster.ask("ALTER SYSTEM SET ssl = on").and_then(|_| cluster.ask("SELECT pg_reload_conf()")).unwrap();
    eventually("TLS is offered", async || cluster.ask("SHOW ssl").is_some_and(|ssl| ssl == "on")).await;

    let said = folder.run(&format!("init --database-url {}", cluster.url()));
    assert!(said.contains("not encrypted") && said.contains("X.509 version 1"), "{said}");

    let complaint =
        folder.refuses(&format!("migrate --database-url {}?sslmode=require", cluster.url()), "ssl_cert_file");
    assert!(!complaint.contains("createdb"), "{complaint}");
}

#[test]
fn a_command_that_is_refused_leaves_no_empty_database_behind() {
    let folder = Folder::new();
    folder.run("init");

    folder.refuses("migrate --distribute --database-url sqlite://mistyped.db", "SQLite cannot be distributed");
    folder.refuses("audit --database-url \tsqlite://mistyped.db", "there is no database at mistyped.db");

    assert!(!folder.path("mistyped.db").exists());
}

#[test]
fn each_wrong_database_is_refused_with_its_own_remedy() {
    let Some(primary) = or_skip(Cluster::start(), "initdb") else { return };
    let standby = primary.synchronous_standby().unwrap();
    let folder = Folder::new();
    folder.run("init");

    folder.refuses(&format!("migrate --distribute --database-url {}", primary.url()), "CREATE EXTENSION citus");
    folder.refuses(&format!("migrate --database-url {}_none", primary.url()), "make it with `createdb`");
    folder.refuses(&format!("migrate --database-url {}", standby.url()), "it is a standby");

    assert!(primary.crash());
    let both = format!("postgres://postgres@{},{}/postgres", primary.address(), standby.address());
    let complaint =
        folder.refuses(&format!("migrate --database-url {both}"), &format!("{}: it is a standby", standby.address()));
    assert!(complaint.contains(&format!("{}: ", primary.address())), "{complaint}");
}

#[test]
fn the_value_of_an_unknown_parameter_is_not_logged() {
    let Some(cluster) = or_skip(Cluster::start(), "initdb") else { return };

    let said = Folder::new().run(&format!("init --database-url {}?sslpassword=hunter2", cluster.url()));

    assert!(said.contains("ignored: sslpassword") && !said.contains("hunter2"), "{said}");
}
