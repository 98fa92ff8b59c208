import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test, type TestContext } from "node:test";
import type { Page } from "playwright-core";
import { MAIN, openPage, startApp, startDemo, type Demo } from "./stage.js";

async function openTeamPage(context: TestContext): Promise<Demo & { origin: string; page: Page }> {
  const demo = await startDemo(context);
  const origin = await startApp(context, demo);

  return { ...demo, origin, page: await openPage(context, origin) };
}

async function press(page: Page, name: string): Promise<void> {
  await page.getByRole("button", { name, exact: true }).click();
}

async function see(page: Page, text: string): Promise<void> {
  await page.getByText(text).waitFor();
}

async function goToCheckout(page: Page): Promise<void> {
  await press(page, "Add seats");
  await press(page, "Continue to checkout");
  await see(page, "USD 17.50");
}

test("seats are quoted, paid for at checkout, and shown", async (context) => {
  const { page } = await openTeamPage(context);
  await see(page, "9 of 10 in use");

  await page.getByLabel("Seats to add").fill("5");
  await press(page, "Add seats");
  await see(page, "5 seats × $7.00/seat × 15/30 days");
  await page.getByRole("row", { name: "Due now $17.50" }).waitFor();
  await see(page, "15 seats cost $105.00 a month");

  await press(page, "Continue to checkout");
  await see(page, "USD 17.50");
  await press(page, "Pay");

  await see(page, "The new seats are ready to use.");
  await see(page, "9 of 15 in use");
});

test("paid seats are not shown until the webhook says so", async (context) => {
  const { page, origin, prorata, subscription } = await openTeamPage(context);
  const [endpoint] = (await prorata.listWebhookEndpoints()).data;
  assert(endpoint);
  await prorata.removeWebhookEndpoint({ path: { id: endpoint.id } });

  await goToCheckout(page);
  await press(page, "Pay");
  await see(page, "Waiting for billing");

  // Moving the clock waits until the payment has been recorded.
  await prorata.moveClock({ body: { now: "2027-04-16T10:00:00Z" } });
  assert.equal((await prorata.getSubscription({ path: { id: subscription } })).seats, 15);

  const [event] = (await prorata.listEvents({ query: { customer: "acme", type: "subscription.updated" } })).data;
  const unsigned = await fetch(endpoint.url, { method: "POST", body: JSON.stringify(event) });
  assert.equal(unsigned.status, 400);

  await see(await openPage(context, origin), "9 of 10 in use");
});

test("a cancelled checkout can be returned to, or withdrawn", async (context) => {
  const { page } = await openTeamPage(context);
  await goToCheckout(page);

  await press(page, "Cancel");
  await see(page, "Checkout was cancelled, and nothing was charged.");
  await see(page, "9 of 10 in use");

  await page.getByRole("link", { name: "Return to checkout" }).click();
  await press(page, "Cancel");
  await press(page, "Withdraw the change");
  await page.getByRole("button", { name: "Add seats" }).waitFor();
});

test("a stale quote is replaced by the present price", async (context) => {
  const { page, prorata } = await openTeamPage(context);
  await press(page, "Add seats");
  await page.getByRole("row", { name: "Due now $17.50" }).waitFor();

  await prorata.moveClock({ body: { now: "2027-04-19T09:00:00Z" } });
  await press(page, "Continue to checkout");

  await see(page, "That quote was out of date");
  await page.getByRole("row", { name: "Due now $14.00" }).waitFor();
});

test("there is no checkout when the balance pays for the seats", async (context) => {
  const { page, prorata } = await openTeamPage(context);
  const [invoice] = (await prorata.listInvoices({ query: { customer: "acme" } })).data;
  assert(invoice);
  await prorata.issueCreditNote({ path: { id: invoice.id }, body: { amount: "20.00", reason: "Goodwill" } });

  await press(page, "Add seats");
  await page.getByRole("row", { name: "Paid from your balance -$17.50" }).waitFor();
  await press(page, "Confirm, with nothing to pay");

  await see(page, "9 of 15 in use");
});

test("a form that is sent twice makes one change", async (context) => {
  const { page, prorata } = await openTeamPage(context);
  await press(page, "Add seats");
  const sent = page.waitForRequest("**/confirm");
  await press(page, "Continue to checkout");
  await see(page, "USD 17.50");

  const first = await sent;
  const body = new URLSearchParams(first.postData() ?? "");
  const again = await fetch(first.url(), { method: "POST", body, redirect: "manual" });

  assert.equal(again.headers.get("location"), page.url());
  const changes = await prorata.listChanges({ query: { customer: "acme" } });
  assert.equal(changes.data.filter(({ seats }) => seats === 15).length, 1);
});

test("bad input and a stopped demo are explained", async (context) => {
  const { page, origin, stop } = await openTeamPage(context);

  for (const add of ["", "0", "-1", "1.5", "five", "101"]) {
    await page.goto(`${origin}/quote?add=${add}`);
    await see(page, "Enter a whole number of seats from 1 to 100.");
  }

  await page.goto(`${origin}/?expected=15`);
  await see(page, "The seats were not added");

  await stop();
  await page.goto(origin);
  await see(page, "Billing is not answering.");
});

test("a name that looks like HTML stays text", async (context) => {
  const demo = await startDemo(context);
  await demo.prorata.updateCustomer({ path: { external_id: "acme" }, body: { name: "</title><i>Acme</i> & Co" } });
  await demo.prorata.allocateSeats({ path: { id: demo.subscription }, body: { user: "user-10", name: "<i>10</i>" } });

  const page = await openPage(context, await startApp(context, demo));

  assert.equal(await page.title(), "</title><i>Acme</i> & Co");
  assert.equal(await page.locator("h1").textContent(), "</title><i>Acme</i> & Co");
  assert.equal(await page.locator("li span").nth(-2).textContent(), "<i>10</i>");
});

test("a restart replaces the application's endpoint, and leaves others alone", async (context) => {
  const demo = await startDemo(context);
  const other = `${demo.url}/another-application`;
  await demo.prorata.createWebhookEndpoint({ body: { url: other } });

  await startApp(context, demo);
  const origin = await startApp(context, demo);

  const endpoints = await demo.prorata.listWebhookEndpoints();
  assert.deepEqual(new Set(endpoints.data.map(({ url }) => url)), new Set([other, `${origin}/team-page-events`]));
});

test("a start that cannot work says what to do", async (context) => {
  const { url, key, stop } = await startDemo(context);
  const complaint = (settings: NodeJS.ProcessEnv): string => {
    const env = { PRORATA_URL: url, PORT: "0", ...settings };
    const { status, stderr } = spawnSync(process.execPath, [MAIN], { env, encoding: "utf8", timeout: 30_000 });

    assert.equal(status, 1);
    return stderr;
  };

  assert.match(complaint({}), /^Set PRORATA_KEY/);
  assert.match(complaint({ PRORATA_KEY: "sk_test_unknown" }), /^Prorata does not know PRORATA_KEY/);
  assert.match(complaint({ PRORATA_KEY: key, CUSTOMER: "unknown" }), /^This merchant has no such customer/);
  assert.match(complaint({ PRORATA_KEY: key, PORT: new URL(url).port }), /Set PORT to another/);

  await stop();
  assert.match(complaint({ PRORATA_KEY: key }), /Start `prorata demo`/);
});
