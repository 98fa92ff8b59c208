//! Somebody at the console or the portal, over plain HTTP.

use std::collections::BTreeSet;

use prorata_testkit::{Customer, Reply, Request, Shop};
use serde_json::Value;

pub(crate) const PASSWORD: &str = "correct horse battery";

pub(crate) struct Visitor<'a> {
    shop: &'a Shop,
    pub(crate) cookie: String,
}

/// The text between the first `before` and the `after` that follows it.
pub(crate) fn between(page: &Reply, before: &str, after: &str) -> String {
    let text = page.text();
    let (_, rest) = text.split_once(before).unwrap_or_else(|| panic!("`{before}` is not in {page}"));

    unescaped(rest.split(after).next().unwrap())
}

pub(crate) fn unescaped(text: &str) -> String {
    text.replace("&quot;", "\"").replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
}

/// What a reader sees of a page's main part, with one space wherever an element begins or ends.
pub(crate) fn words(page: &Reply) -> String {
    let text = page.text();
    let main = text.split_once("<main").unwrap_or_else(|| panic!("this is no page: {page}")).1;
    let pieces = main.split('<').filter_map(|piece| Some(piece.split_once('>')?.1));

    unescaped(&pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" "))
}

/// A key or a link that a page shows once.
pub(crate) fn secret_on(page: &Reply) -> String {
    between(page, "id=\"secret\">", "<")
}

pub(crate) fn join(shop: &Shop, link: &str, password: &str) -> Request {
    let token = link.rsplit('=').next().unwrap();

    shop.deployment.request("POST", "/console/join").form(&[("token", token), ("password", password)])
}

impl<'a> Visitor<'a> {
    pub(crate) fn entering(shop: &'a Shop, entrance: Reply) -> Self {
        let cookie = entrance.is(303).header("set-cookie").to_owned();
        assert!(cookie.contains("HttpOnly") && cookie.contains("SameSite=Lax") && !cookie.contains(&shop.secret_key));

        Self { shop, cookie: cookie.split(';').next().unwrap().to_owned() }
    }

    pub(crate) async fn portal(customer: &'a Customer, permissions: Value) -> Self {
        let link = format!("/portal?token={}", customer.token(permissions).await);

        Self::entering(&customer.shop, customer.shop.deployment.request("GET", &link).await)
    }

    /// Signed in with the secret key.
    pub(crate) async fn console(shop: &'a Shop) -> Self {
        let key = [("key", &shop.secret_key)];

        Self::entering(shop, shop.deployment.request("POST", "/console/sign-in").form(&key).await)
    }

    /// `ROLE@shop.example`, who has just accepted their invitation.
    pub(crate) async fn member(shop: &'a Shop, role: &str) -> Self {
        let link = Self::console(shop).await.invite(&format!("{role}@shop.example"), role).await;

        Self::entering(shop, join(shop, &link, PASSWORD).await)
    }

    pub(crate) async fn invite(&self, email: &str, role: &str) -> String {
        secret_on(&self.post("/console/members", &[("email", email), ("role", role)]).await)
    }

    pub(crate) fn request(&self, method: &str, path: &str) -> Request {
        self.shop.deployment.request(method, path).header("cookie", &self.cookie)
    }

    pub(crate) async fn read(&self, path: &str) -> String {
        words(&self.request("GET", path).await.is(200))
    }

    pub(crate) async fn is_signed_in(&self) -> bool {
        self.request("GET", "/console").await.status == 200
    }

    /// The CSRF token and nonce of a page's first form, with more fields.
    pub(crate) async fn fields(&self, page: &str, more: &[(&str, &str)]) -> Vec<(String, String)> {
        let hidden = self.request("GET", page).await.hidden_fields().into_iter().take(2);

        hidden.chain(more.iter().map(|(name, value)| ((*name).to_owned(), (*value).to_owned()))).collect()
    }

    /// Sends one of the console's forms.
    pub(crate) async fn post(&self, action: &str, fields: &[(&str, &str)]) -> Reply {
        self.request("POST", action).form(&self.fields("/console/account", fields).await).await
    }

    /// Sends one of the console's forms, and reads the page that it leads to.
    pub(crate) async fn submit(&self, action: &str, fields: &[(&str, &str)]) -> String {
        self.follow(self.post(action, fields).await).await
    }

    /// A redirect carries its notice in a cookie.
    pub(crate) async fn follow(&self, reply: Reply) -> String {
        if reply.status != 303 {
            return words(&reply);
        }

        let cookies = format!("{}; {}", self.cookie, reply.header("set-cookie").split(';').next().unwrap());

        words(&self.shop.deployment.request("GET", reply.header("location")).header("cookie", &cookies).await)
    }

    /// Every page that links lead to.
    pub(crate) async fn crawl(&self, start: &str) -> Vec<Reply> {
        let (mut seen, mut waiting, mut pages) = (BTreeSet::new(), vec![start.to_owned()], Vec::new());

        while let Some(path) = waiting.pop() {
            if !seen.insert(path.clone()) {
                continue;
            }

            let page = self.request("GET", &path).await.is(200);
            let links = attributes(&page, "href").into_iter().map(|link| link.replace(&self.shop.deployment.url, ""));

            waiting.extend(links.filter(|link| link.starts_with('/')));
            pages.extend(page.header("content-type").starts_with("text/html").then_some(page));
        }

        pages
    }
}

/// Every value that this attribute has on a page.
pub(crate) fn attributes(page: &Reply, name: &str) -> Vec<String> {
    let text = page.text();

    text.split(&format!(" {name}=\"")).skip(1).map(|rest| unescaped(rest.split('"').next().unwrap())).collect()
}

#[track_caller]
pub(crate) fn assert_says(text: &str, expected: &str) {
    assert!(text.contains(expected), "expected `{expected}` in: {text}");
}
