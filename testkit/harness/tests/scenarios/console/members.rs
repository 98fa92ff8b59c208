//! Joining, signing in, and losing the right to.

use std::time::Duration;

use prorata_domain::member::Authenticator;
use prorata_testkit::{Reply, Rig, Shop, catalogs, eventually, scenarios};

use crate::START;
use crate::visitor::{PASSWORD, Visitor, assert_says, between, join, secret_on};

scenarios![
    an_invitation_is_emailed_and_works_once_for_a_week,
    guesses_at_a_password_are_throttled_whether_or_not_anybody_has_the_email,
    a_second_step_takes_each_code_once_and_is_throttled,
    a_new_role_a_reset_and_a_removal_reach_open_sessions,
    a_new_password_needs_the_present_one_and_ends_other_sessions,
    signing_in_by_key_works_until_an_owner_turns_it_off,
    one_email_at_two_merchants_chooses_between_them_and_neither_reaches_the_others_members,
];

const OWNER: &str = "owner@shop.example";

async fn sign_in(shop: &Shop, email: &str, password: &str) -> Reply {
    shop.deployment.request("POST", "/console/sign-in").form(&[("email", email), ("password", password)]).await
}

async fn finish(shop: &Shop, challenge: &str, code: &str) -> Reply {
    shop.deployment.request("POST", "/console/sign-in/code").form(&[("challenge", challenge), ("code", code)]).await
}

/// Where the first other member's forms are sent.
async fn other_member(owner: &Visitor<'_>) -> String {
    let page = owner.request("GET", "/console/members").await;

    format!("/console/members/{}", between(&page, "action=\"/console/members/", "/"))
}

async fn an_invitation_is_emailed_and_works_once_for_a_week(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let console = Visitor::console(&shop).await;
    let (link, late) =
        (console.invite(" Owner@Shop.example", "owner").await, console.invite("b@shop.example", "viewer").await);

    eventually("it is emailed", async || rig.inbox().iter().any(|it| it.to == OWNER && it.body.contains(&link))).await;
    assert_says(&console.submit("/console/members", &[("email", OWNER), ("role", "viewer")]).await, "already");
    sign_in(&shop, OWNER, PASSWORD).await.is(401);

    join(&shop, &link, "too short").await.is(422).says("12 characters");
    assert!(Visitor::entering(&shop, join(&shop, &link, PASSWORD).await).is_signed_in().await);
    join(&shop, &link, "another long password").await.is(401).says("has been used or has expired");
    sign_in(&shop, "OWNER@shop.example", PASSWORD).await.is(303);

    rig.skip(Duration::from_hours(7 * 24));
    join(&shop, &late, PASSWORD).await.is(401);
}

async fn guesses_at_a_password_are_throttled_whether_or_not_anybody_has_the_email(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    Visitor::member(&shop, "owner").await;

    for email in [OWNER, "nobody@shop.example"] {
        for _ in 0..10 {
            sign_in(&shop, email, "a wrong password").await.is(401).says("do not go together");
        }

        sign_in(&shop, email, PASSWORD).await.is(429).says("minutes");
    }

    rig.skip(Duration::from_mins(15));
    sign_in(&shop, OWNER, PASSWORD).await.is(303);
}

async fn a_second_step_takes_each_code_once_and_is_throttled(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let owner = Visitor::member(&shop, "owner").await;

    let seed = between(&owner.request("GET", "/console/account").await, "id=\"seed\">", "<");
    let code = || Authenticator::parse("seed", &seed).unwrap().code_at(rig.options.clock.now());
    let turn_on = async |code: &str| {
        owner.submit("/console/account/second-step", &[("seed", &seed), ("code", code), ("password", PASSWORD)]).await
    };
    let challenge =
        async || between(&sign_in(&shop, OWNER, PASSWORD).await.is(200), "name=\"challenge\" value=\"", "\"");

    assert_says(&turn_on("12345").await, "is wrong");
    assert_says(&turn_on(&code()).await, "The second step is on.");

    // What the password alone has earned is no session.
    let cookie = format!("prorata_console={}", challenge().await);
    shop.deployment.request("GET", "/console").header("cookie", &cookie).await.is(303);

    rig.skip(Duration::from_mins(2));
    let used = code();
    assert!(Visitor::entering(&shop, finish(&shop, &challenge().await, &used).await).is_signed_in().await);

    for _ in 0..5 {
        finish(&shop, &challenge().await, &used).await.is(422).says("has been used");
    }

    rig.skip(Duration::from_mins(2));
    finish(&shop, &challenge().await, &code()).await.is(429);
}

async fn a_new_role_a_reset_and_a_removal_reach_open_sessions(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let (owner, finance) = (Visitor::member(&shop, "owner").await, Visitor::member(&shop, "finance").await);
    let member = other_member(&owner).await;

    finance.request("GET", "/console/reports/mrr").await.is(200);
    assert_says(&owner.submit(&format!("{member}/role"), &[("role", "support")]).await, "is now support");
    finance.request("GET", "/console/reports/mrr").await.is(403);

    let link = secret_on(&owner.post(&format!("{member}/reset"), &[]).await);
    assert!(!finance.is_signed_in().await);
    sign_in(&shop, "finance@shop.example", PASSWORD).await.is(401);

    let again = Visitor::entering(&shop, join(&shop, &link, "another long password").await);
    assert_says(&owner.submit(&format!("{member}/remove"), &[]).await, "is removed");
    assert!(!again.is_signed_in().await);

    // The last owner cannot lock everybody out.
    let own = other_member(&Visitor::console(&shop).await).await;
    owner.post(&format!("{own}/remove"), &[]).await;
    owner.post(&format!("{own}/role"), &[("role", "viewer")]).await;
    assert_says(&owner.read("/console/members").await, "You, as owner");

    rig.skip(Duration::from_hours(12));
    assert!(!owner.is_signed_in().await);
}

async fn a_new_password_needs_the_present_one_and_ends_other_sessions(rig: &Rig) {
    const NEW: &str = " spaces count at both ends ";

    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let elsewhere = Visitor::member(&shop, "owner").await;
    let here = Visitor::entering(&shop, sign_in(&shop, OWNER, PASSWORD).await);
    let change =
        async |present| here.post("/console/account/password", &[("password", present), ("new_password", NEW)]).await;

    assert_says(&here.follow(change("a wrong password").await).await, "is not your present one");
    change(PASSWORD).await.is(303);

    assert!(!elsewhere.is_signed_in().await);
    sign_in(&shop, OWNER, PASSWORD).await.is(401);
    sign_in(&shop, OWNER, NEW.trim()).await.is(401);
    sign_in(&shop, OWNER, NEW).await.is(303);
}

async fn signing_in_by_key_works_until_an_owner_turns_it_off(rig: &Rig) {
    const SWITCH: &str = "/console/members/key-sign-in";

    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let (by_key, owner) = (Visitor::console(&shop).await, Visitor::member(&shop, "owner").await);
    let with_key = || shop.deployment.request("POST", "/console/sign-in").form(&[("key", &shop.secret_key)]);

    by_key.post(SWITCH, &[]).await;
    assert!(by_key.is_signed_in().await, "only somebody who can get in without a key may turn keys off");

    assert_says(&owner.submit(SWITCH, &[]).await, "Only members open the console now.");
    assert!(!by_key.is_signed_in().await);
    with_key().await.is(403);
    shop.get("merchant").await.is(200);

    owner.post(SWITCH, &[("allow", "yes")]).await.is(303);
    with_key().await.is(303);
}

async fn one_email_at_two_merchants_chooses_between_them_and_neither_reaches_the_others_members(rig: &Rig) {
    let (shop, live) = (rig.sandbox(START, catalogs::SEATS).await, rig.live_merchant(catalogs::SEATS).await);
    let (owner, stranger) = (Visitor::member(&shop, "owner").await, Visitor::member(&live, "owner").await);

    let choice = sign_in(&shop, OWNER, PASSWORD).await.says("Open Test shop (sandbox)").says("Open Live shop");
    let (_, challenge) = choice.hidden_fields().pop().unwrap();
    Visitor::entering(&live, finish(&live, &challenge, "").await).request("GET", "/console").await.says("Live shop");

    let member = other_member(&Visitor::console(&shop).await).await;
    for action in ["reset", "remove"] {
        stranger.post(&format!("{member}/{action}"), &[]).await.is(303);
    }

    assert!(owner.is_signed_in().await);
}
