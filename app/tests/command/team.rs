//! Members and restricted keys, from the command line.

use prorata_testkit::{Deployment, Reply, json};
use serde_json::Value;

use crate::process::Folder;

const OWNER: &str = "owner@shop.example";
const PASSWORD: &str = "correct horse battery";

async fn join(server: &Deployment, invitation: &Value) -> Reply {
    let token = invitation["invitation_url"].as_str().unwrap().rsplit('=').next().unwrap();

    server.request("POST", "/console/join").form(&[("token", token), ("email", OWNER), ("password", PASSWORD)]).await
}

async fn sign_in(server: &Deployment) -> Reply {
    server.request("POST", "/console/sign-in").form(&[("email", OWNER), ("password", PASSWORD)]).await
}

#[tokio::test(flavor = "multi_thread")]
async fn init_makes_the_first_owner_whose_password_outlives_a_new_encryption_key_until_it_is_reset() {
    let folder = Folder::new();
    let made = folder.json("init");

    let running = folder.start("serve --listen 127.0.0.1:0");
    join(&running.deployment(&made["service_key"]), &made).await.is(303);
    drop(running);

    folder.run("keys rotate-encryption-key");
    let running = folder.start("serve --listen 127.0.0.1:0");
    let server = running.deployment(&made["service_key"]);
    sign_in(&server).await.is(303);

    folder.refuses("members reset nobody@shop.example", "member");
    let reset = folder.json("members reset Owner@shop.example");
    sign_in(&server).await.is(401);
    join(&server, &reset).await.is(303);

    folder.run("members invite help@shop.example --role support");
    let members = folder.json("members list");
    let states: Vec<_> = members.as_array().unwrap().iter().map(|it| json!([it["role"], it["joined"]])).collect();
    assert_eq!(states, [json!(["owner", true]), json!(["support", false])]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restricted_key_is_made_with_its_scopes_and_logged_as_the_operators_deed() {
    let folder = Folder::new();
    let made = folder.json("init");

    folder.refuses("keys create --scope activity:read", "--kind restricted");
    folder.refuses("keys create --kind restricted", "at least one scope");
    folder.refuses("keys create --kind restricted --scope activty:read", "did you mean `activity:read`");
    let key = folder.json("keys create --kind restricted --scope activity:read,usage:write --name Auditor");

    let running = folder.start("serve --listen 127.0.0.1:0");
    let get = |path| running.deployment(&made["service_key"]).request("GET", path).bearer(key["key"].as_str().unwrap());

    get("activity?limit=1")
        .await
        .has(json!({ "data": [{ "action": "key.created", "actor": { "kind": "operator" } }] }));
    get("customers").await.is(403);
}
