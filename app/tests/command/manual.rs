//! Runs what the demo prints, and what the manual says.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;
use std::process::Stdio;

use prorata_testkit::json;

use crate::process::{BINARY, Folder, Running, or_skip};

fn shell(folder: &Folder, script: &str) -> Option<String> {
    or_skip(
        folder
            .program("bash")
            .args(["-c", "command -v curl && command -v jq"])
            .output()
            .ok()
            .filter(|found| found.status.success()),
        "bash, curl and jq",
    )?;
    let path = format!("{}:{}", Path::new(BINARY).parent()?.display(), std::env::var("PATH").ok()?);
    let output = folder
        .program("bash")
        .args(["-ec", &format!("trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n{script}")])
        .env("PATH", path)
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{said}{}", String::from_utf8_lossy(&output.stderr));
    Some(said)
}

fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)).unwrap()
}

fn blocks(page: &str, language: &str) -> String {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

#[test]
fn the_demos_lines_buy_and_fill_seats_as_the_readme_says() {
    let (folder, readme) = (Folder::new(), page("README.md"));
    assert!(blocks(&readme, "sh").contains("cargo run -- demo"));
    let mut demo =
        folder.program(BINARY).args(["demo", "--listen", "127.0.0.1:0"]).stdout(Stdio::piped()).spawn().unwrap();
    let (mut printed, demo) =
        (BufReader::new(demo.stdout.take().unwrap()).lines().map_while(Result::ok), Running::from(demo));
    let commands: Vec<_> =
        printed.by_ref().take_while(|line| !line.contains("svc_")).filter(|line| line.contains("curl ")).collect();
    if let Some(said) = shell(&folder, &commands.join("\n")) {
        assert!(
            said.contains(r#""allocated":["user-10","user-11","user-12"]"#)
                && said.contains(r#"{"activeCount":12,"capacityUnits":15}"#),
            "{said}"
        );
        for figure in ["5 seats × $7.00/seat × 15/30 days", "17.50"] {
            assert!(said.contains(figure) && readme.contains(figure), "{figure}");
        }
    }
    assert!(demo.terminate());
}

#[test]
fn getting_started_and_the_refund_after_it_give_what_they_show() {
    let (folder, page) = (Folder::new(), page("docs/getting-started.md") + &page("docs/refunds.md"));
    // Below the range that the system hands out, so that no other test takes them meanwhile.
    let first = (20_000..30_000)
        .step_by(4)
        .find(|first| (0..4).all(|offset| TcpListener::bind(("127.0.0.1", first + offset)).is_ok()))
        .unwrap();
    let moved = |text: String| {
        ["4100", "4101", "4102", "8080"]
            .iter()
            .zip(first..)
            .fold(text, |text, (shown, free)| text.replace(shown, &free.to_string()))
    };
    if let Some(said) = shell(&folder, &moved(blocks(&page, "sh"))) {
        let shown = moved(blocks(&page, "text"));
        assert!(shown.lines().count() > 4 && shown.lines().all(|line| said.contains(line)), "{said}");
    }
}

#[tokio::test]
async fn the_demo_starts_again_on_the_same_data_and_serve_will_not() {
    let (folder, demo) = (Folder::new(), "demo --listen 127.0.0.1:0 --database-url sqlite://kept.db");
    let first = folder.start(demo).ready.clone();
    let again = folder.start(demo);
    let names: Vec<_> =
        again.ready["merchants"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()).collect();
    assert_eq!(
        (names, &again.ready["merchants"][3]["id"]),
        (vec!["seats", "mailboxes", "workspaces", "tiers", "usage"], &first["merchants"][3]["id"])
    );
    let call = |method: &str, path: &str| {
        again
            .deployment(&first["service_key"])
            .request(method, path)
            .bearer(first["merchants"][0]["secret_key"].as_str().unwrap())
    };
    call("POST", "clock").json(json!({ "now": "2027-05-02T00:00:00Z" })).await.is(200);
    call("GET", "invoices?customer=acme&limit=1")
        .await
        .has(json!({ "data": [{ "status": "paid", "total": "70.00" }] }));
    call("GET", "audit").await.has(json!({ "ok": true }));
    folder.run("init");
    folder.refuses("serve --listen 127.0.0.1:0 --database-url sqlite://kept.db", "only in the demo");
}
