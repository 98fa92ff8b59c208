//! Walks every route with each role and each scope. A route that has no rule here, or in the API's document, fails.

use std::collections::{BTreeMap, BTreeSet};

use prorata_domain::access::Scope;
use prorata_testkit::{Engine, Reply, Rig, Shop, catalogs, json};
use serde_json::Value;

use super::restricted;
use crate::openapi::{document, operations};
use crate::visitor::{Visitor, attributes};
use crate::{START, card_holder};

const ROLES: [&str; 4] = ["owner", "finance", "support", "viewer"];
const NOBODYS_ID: &str = "01a5c3d0-7c00-7000-8000-000000000001";

/// Below each list of roles stand the routes that are theirs, without `/console`. `~` is one customer's page.
const CONSOLE: &str = "
anybody:
    GET /sign-in, POST /sign-in, POST /sign-in/code, GET /join, POST /join

owner finance support viewer:
    GET , GET /account, POST /account/password, POST /account/second-step, POST /sign-out, GET /search,
    GET /customers, GET /subscriptions, GET /invoices, GET /invoices/{id}, GET /payments, GET /payments/{id},
    GET /catalog, GET ~, GET ~/subscriptions/{subscription}, GET ~/usage-events

owner finance viewer:
    GET /reports/{name}, GET /reports/{name}/csv, GET /reports/{name}/customers, GET /activity, GET /webhooks,
    GET /settings

owner finance support:
    POST ~/portal, POST ~/details, POST ~/export, BOTH ~/start, POST ~/changes/{change}/withdraw,
    BOTH ~/changes/{record}/undo, BOTH ~/subscriptions/{subscription}/change, POST ~/subscriptions/{subscription}/resume,
    POST ~/subscriptions/{subscription}/usage, BOTH ~/subscriptions/{record}/pause, BOTH ~/subscriptions/{record}/unpause,
    BOTH ~/subscriptions/{record}/cancel, BOTH ~/subscriptions/{record}/packs

owner finance:
    BOTH ~/invoice, BOTH ~/balance, POST ~/invoices/{invoice}/payments, BOTH ~/invoices/{record}/credit-note,
    BOTH ~/invoices/{record}/void, BOTH ~/invoices/{record}/write-off, BOTH ~/payments/{record}/refund,
    POST ~/payments/{payment}/check, POST ~/payments/{payment}/resolve, BOTH /import, POST /catalog, GET /catalog/text,
    BOTH /catalog/{list}, BOTH /price-migrations, POST /price-migrations/{id}/withdraw, POST /clock, POST /jobs/retry,
    POST /settings/invoices, BOTH /settings/seller, BOTH /settings/brand

owner:
    BOTH ~/erase, POST /webhooks, POST /webhooks/{id}/remove, POST /webhooks/{id}/enable, POST /webhooks/{id}/test,
    POST /deliveries/{id}/replay, BOTH /keys, POST /keys/{id}/revoke, GET /providers, POST /providers/{name},
    BOTH /members, POST /members/key-sign-in, POST /members/{id}/role, POST /members/{id}/reset, POST /members/{id}/remove
";

/// Operations that are sent by POST and change nothing of the merchant's.
const READS_BY_POST: &[&str] =
    &["quoteChange", "seatApiCheckAccess", "seatApiCheckUsageLimit", "seatApiCountSeats", "tierApiPreview"];

/// The roles of each method and path.
fn console_rules() -> BTreeMap<(String, String), &'static str> {
    let mut rules = BTreeMap::new();

    for (roles, routes) in CONSOLE.trim().split("\n\n").map(|group| group.split_once(':').unwrap()) {
        for (methods, path) in routes.split(',').map(|route| route.trim_start().split_once(' ').unwrap()) {
            let path = format!("/console{}", path.replace('~', "/customers/{id}"));

            for method in ["GET", "POST"].into_iter().filter(|method| [method, "BOTH"].contains(&methods)) {
                rules.insert((method.to_owned(), path.clone()), roles);
            }
        }
    }

    rules
}

fn filled_in(route: &str) -> String {
    route.split('/').map(|part| if part.starts_with('{') { NOBODYS_ID } else { part }).collect::<Vec<_>>().join("/")
}

fn is_route_of(route: &str, path: &str) -> bool {
    let same = |(wanted, part): (&str, &str)| wanted.starts_with('{') || wanted == part;

    route.split('/').count() == path.split('/').count() && route.split('/').zip(path.split('/')).all(same)
}

#[test]
fn every_route_of_the_console_has_a_rule() {
    let served: BTreeSet<_> = prorata_web::console_routes().into_iter().collect();
    let ruled: BTreeSet<_> = console_rules().into_keys().collect();

    assert_eq!(served.symmetric_difference(&ruled).collect::<Vec<_>>(), Vec::<&(String, String)>::new());
}

#[tokio::test(flavor = "multi_thread")]
async fn each_role_reaches_its_own_routes_of_the_console_and_no_other() {
    let rig = Rig::start(Engine::Sqlite).await;

    // Signing out has to come last.
    let mut rules: Vec<_> = console_rules().into_iter().filter(|(_, roles)| *roles != "anybody").collect();
    rules.sort_by_key(|((_, route), _)| route.ends_with("/sign-out"));

    for role in ROLES {
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        let member = Visitor::member(&shop, role).await;

        for ((method, route), roles) in &rules {
            let path = filled_in(route);
            let reply =
                if method == "GET" { member.request(method, &path).await } else { member.post(&path, &[]).await };
            let is_refused = reply.status == 403 && reply.text().contains("You cannot open this");

            assert_eq!(is_refused, !roles.contains(role), "{role}: {reply}");
            assert!(reply.status < 500 && reply.status != 405, "{role}: {reply}");
        }
    }

    for ((method, route), _) in &rules {
        let stranger = rig.deployment.request(method, &filled_in(route)).await;

        assert_eq!(stranger.is(303).header("location"), "/console/sign-in");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn no_role_is_shown_a_link_or_a_form_that_it_may_not_use() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (shop, acme) = card_holder(&rig, "ten").await;
    acme.change(json!({ "plan": "fifty", "collection": "invoice" })).await.is(201);
    shop.post("webhook-endpoints", json!({ "url": format!("{}/nowhere", rig.deployment.url) })).await.is(201);

    let rules = console_rules();

    for role in ROLES {
        // The crawl itself fails at a link that is refused.
        let pages = Visitor::member(&shop, role).await.crawl("/console").await;
        let actions: BTreeSet<_> = pages.iter().flat_map(|page| attributes(page, "action")).collect();

        for action in actions.iter().filter(|action| action.starts_with("/console")) {
            let mut matching = rules.iter().filter(|((_, route), _)| is_route_of(route, action));
            let posted = matching.clone().find(|((method, _), _)| method == "POST");
            let (_, roles) = posted.or_else(|| matching.next()).unwrap();

            assert!(roles.contains(role), "{role} is shown a form for {action}");
        }
    }
}

async fn call(shop: &Shop, route: &str) -> Reply {
    let (method, path) = route.split_once(' ').unwrap();

    shop.request(method, &filled_in(path)).json(json!({})).await
}

fn is_for_operator(operation: &Value) -> bool {
    operation["security"] == json!([{ "service": [] }])
}

/// Each route that takes a merchant's key, with the scope that the document gives it.
fn scoped_routes(document: &Value) -> Vec<(String, &str)> {
    let is_keyless = |operation: &Value| operation["security"] == json!([]);
    let for_merchants = operations(document).filter(|(_, it)| !is_for_operator(it) && !is_keyless(it));

    for_merchants
        .map(|(route, operation)| {
            let scope = operation["x-scope"].as_str().unwrap_or_else(|| panic!("{route} has no rule"));

            (route, scope)
        })
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn each_scope_reaches_its_own_routes_of_the_five_apis_and_no_other() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (shop, document) = (rig.sandbox(START, catalogs::SEATS).await, document(&rig).await);
    let routes = scoped_routes(&document);

    for held in Scope::for_keys().map(Scope::name) {
        let key = restricted(&shop, &[held]).await;
        assert!(routes.iter().any(|(_, needed)| *needed == held), "{held} is of no use");

        for (route, needed) in &routes {
            let reply = call(&key, route).await;
            let is_refused = reply.status == 403 && reply.text().contains(needed);

            assert_eq!(is_refused, ![held, &held.replace(":write", ":read")].contains(needed), "{held}: {reply}");
            assert!(reply.status < 500, "{held}: {reply}");
        }

        for (route, _) in operations(&document).filter(|(_, operation)| is_for_operator(operation)) {
            let reply = call(&key, &route).await;

            assert!([401, 403].contains(&reply.status), "{held}: {reply}");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn no_scope_to_read_reaches_a_route_that_writes() {
    let document = document(&Rig::start(Engine::Sqlite).await).await;

    let is_read = |operation: &Value| operation["x-scope"].as_str().is_some_and(|scope| scope.ends_with(":read"));
    let posted = operations(&document).filter(|(route, operation)| !route.starts_with("GET") && is_read(operation));
    let names: BTreeSet<_> = posted.map(|(_, operation)| operation["operationId"].as_str().unwrap()).collect();

    assert_eq!(names, READS_BY_POST.iter().copied().collect());
}

#[tokio::test(flavor = "multi_thread")]
async fn no_members_session_is_a_key_to_any_api() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (shop, document) = (rig.sandbox(START, catalogs::SEATS).await, document(&rig).await);

    for role in ROLES {
        let mut as_member = shop.clone();
        as_member.secret_key = Visitor::member(&shop, role).await.cookie.split_once('=').unwrap().1.to_owned();

        for (route, _) in scoped_routes(&document) {
            call(&as_member, &route).await.is(401);
        }
    }
}
