import assert from "node:assert/strict";
import { test } from "node:test";
import { createClient, ProrataError, verifyWebhook } from "prorata";
import { newSandbox, pay, subscribeAcme } from "./demo.js";
import { newInbox } from "./inbox.js";
import { throughProxy } from "./proxy.js";

test("a customer subscribes, is quoted, changes and pays, and the webhook says so", async (context) => {
  const { prorata } = await newSandbox();
  const path = { id: await subscribeAcme(prorata) };
  const inbox = await newInbox(context, prorata, "change.applied");

  const quote = await prorata.quoteChange({ path, body: { seats: 15 } });
  assert.equal(quote.due_now, "17.50");
  assert.equal(quote.lines[0]?.calculation, "5 seats × $7.00/seat × 15/30 days");

  const change = await prorata.makeChange({ path, body: { quote: quote.token } });
  assert.equal(change.status, "awaiting_payment");
  assert.equal((await prorata.getSubscription({ path })).seats, 10);

  await pay(change.checkout_url);
  const { body, headers } = await inbox.delivery;
  const event = verifyWebhook({ secret: inbox.secret, body, headers });

  assert(event.type === "change.applied");
  assert.deepEqual([event.data.id, event.data.seats, event.data.due_now], [change.id, 15, "17.50"]);
  assert.equal((await prorata.getSubscription({ path })).seats, 15);
});

test("a write is run dry, and then held to its token", async () => {
  const { prorata } = await newSandbox();
  const path = { id: await subscribeAcme(prorata) };
  const body = { timing: "immediately", credit_unused: true } as const;

  const dryRun = await prorata.dryRunCancelSubscription({ path, body });
  assert.equal(dryRun.to_balance, "35.00");
  assert.equal((await prorata.getSubscription({ path })).status, "active");

  const cancelled = await prorata.cancelSubscription({ path, body: { ...body, quote: dryRun.token } });
  assert.equal(cancelled.status, "canceled");
});

test("a refusal has its status, code, field and detail", async () => {
  const { prorata } = await newSandbox();

  const refused = prorata.createCustomer({ body: { external_id: "acme", email: "no address" } });

  await assert.rejects(refused, ProrataError);
  await assert.rejects(refused, { status: 422, code: "invalid_field", field: "email", detail: /^email: / });
});

test("a mistyped request is refused by the compiler, and by the server", async () => {
  const { prorata } = await newSandbox();

  // @ts-expect-error The field is named `external_id`.
  await assert.rejects(prorata.createCustomer({ body: { externalId: "acme" } }), { status: 422 });
});

test("an id reaches the server whatever characters it has", async () => {
  const { prorata } = await newSandbox();
  const external_id = "org/1?a=b#ü%20";
  await prorata.createCustomer({ body: { external_id, name: "Acme" } });

  const customer = await prorata.getCustomer({ path: { external_id } });

  assert.equal(customer.name, "Acme");
});

test("an id that would lead to another route is not sent", async () => {
  const { prorata } = await newSandbox();

  for (const external_id of ["", ".", ".."]) {
    await assert.rejects(prorata.getCustomer({ path: { external_id } }), TypeError);
  }
});

test("an invoice is downloaded as a file", async () => {
  const { prorata } = await newSandbox();
  await subscribeAcme(prorata);
  const [invoice] = (await prorata.listInvoices()).data;
  assert(invoice);

  const pdf = await prorata.downloadInvoice({ path: { id: invoice.id } });

  assert.equal(await pdf.slice(0, 5).text(), "%PDF-");
});

test("an e-invoice is downloaded as a file", async () => {
  const { prorata } = await newSandbox();
  const seller = { name: "Shop", address: "1 Main Street", country: "US", registration_number: "12-3456789" };
  await prorata.updateMerchant({ body: { seller } });
  const { plans } = await prorata.getCatalog();
  await prorata.applyCatalog({ body: { plans, billing: { tax_treatment: "by_seller" } } });
  await subscribeAcme(prorata);
  await prorata.updateCustomer({ path: { external_id: "acme" }, body: { country: "US" } });

  const lines = [{ description: "Training", unit_amount: "50.00" }];
  const { id } = await prorata.issueInvoice({ body: { customer: "acme", currency: "USD", lines } });
  const xml = await prorata.downloadInvoiceXml({ path: { id } });

  assert.match(await xml.text(), /CrossIndustryInvoice/);
});

test("a token works until an operation without a reply revokes it", async () => {
  const { url, prorata } = await newSandbox();
  const path = { external_id: "acme" };
  await prorata.createCustomer({ body: path });
  const { token } = await prorata.createCustomerToken({ path, body: {} });
  const asCustomer = createClient({ url, key: token });
  assert.equal((await asCustomer.getCustomer({ path })).external_id, "acme");

  await prorata.revokeCustomerTokens({ path });

  await assert.rejects(asCustomer.getCustomer({ path }), { status: 401, code: "unauthorized" });
});

test("a newer server may add fields and values", async (context) => {
  const body = JSON.stringify({ status: "paused", seats: 10, paused_until: "2027-05-01T00:00:00Z" });
  const newer = { status: 200, headers: { "content-type": "application/json" }, body };
  const { prorata } = await throughProxy(context, await newSandbox(), [newer]);

  const subscription = await prorata.getSubscription({ path: { id: "any" } });

  assert.deepEqual([subscription.status, subscription.seats], ["paused", 10]);
});

test("settings that cannot work are refused at once", () => {
  const url = "http://127.0.0.1:8080";

  assert.throws(() => createClient({ url, key: undefined }), /either `key` or `serviceKey`/);
  assert.throws(() => createClient({ url, key: "sk_test_1", serviceKey: "svc_1" }), /either `key` or `serviceKey`/);
  assert.throws(() => createClient({ url: "localhost:8080", key: "sk_test_1" }), /`url` must be/);
  assert.throws(() => createClient({ url, key: "sk_test_1", attempts: 0 }), /above zero/);
});
