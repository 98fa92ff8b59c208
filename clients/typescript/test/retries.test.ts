import assert from "node:assert/strict";
import { test } from "node:test";
import { ProrataError, type Prorata } from "prorata";
import { newSandbox, subscribeAcme } from "./demo.js";
import type { Received } from "./loopback.js";
import { problem, throughProxy, type Fault } from "./proxy.js";

const ACME = { body: { external_id: "acme" } };
const FIVE_MORE_SEATS = { seats: 15, collection: "saved_card" } as const;

async function amountsPaid(prorata: Prorata): Promise<string[]> {
  const payments = await prorata.listPayments();

  return payments.data.map((payment) => payment.amount);
}

function keys(requests: Received[]): unknown[] {
  return requests.map((request) => request.headers["idempotency-key"]);
}

for (const fault of ["drop the reply", "cut the reply short", "never reply"] as const) {
  test(`a saved card is charged once when a proxy is told to ${fault}`, async (context) => {
    const sandbox = await newSandbox();
    const path = { id: await subscribeAcme(sandbox.prorata) };
    const { prorata, requests } = await throughProxy(context, sandbox, [fault], { timeoutMs: 2000 });

    const change = await prorata.makeChange({ path, body: FIVE_MORE_SEATS });

    assert.deepEqual([change.status, change.due_now], ["applied", "17.50"]);
    assert.deepEqual(await amountsPaid(sandbox.prorata), ["17.50", "70.00"]);
    assert(requests.length >= 2);
    assert.equal(new Set(keys(requests)).size, 1);
    assert.equal(new Set(requests.map((request) => request.body)).size, 1);
  });
}

test("when the attempts run out, the error's key repeats the write without a second charge", async (context) => {
  const sandbox = await newSandbox();
  const call = { path: { id: await subscribeAcme(sandbox.prorata) }, body: FIVE_MORE_SEATS };
  const { prorata, requests } = await throughProxy(context, sandbox, ["drop the reply", "drop the reply"], {
    attempts: 2,
  });

  const error: unknown = await prorata.makeChange(call).catch((thrown: unknown) => thrown);
  assert(error instanceof ProrataError);
  assert.deepEqual([error.status, error.code, requests.length], [undefined, "no_reply", 2]);

  const change = await prorata.makeChange({ ...call, idempotencyKey: error.idempotencyKey });
  assert.equal(change.status, "applied");
  assert.deepEqual(await amountsPaid(sandbox.prorata), ["17.50", "70.00"]);
});

const transient: Record<string, Fault> = {
  "a rate limit": problem(429, "rate_limited"),
  "a server's failure": problem(503, "unavailable"),
  "a gateway's page": { status: 502, headers: { "content-type": "text/html" }, body: "<h1>Bad Gateway</h1>" },
  "a key that is still in use": problem(409, "idempotency_key_in_use"),
};

for (const [name, fault] of Object.entries(transient)) {
  test(`${name} is retried under the caller's own key`, async (context) => {
    const { prorata, requests } = await throughProxy(context, await newSandbox(), [fault]);

    const customer = await prorata.createCustomer({ ...ACME, idempotencyKey: "signup-1" });

    assert.equal(customer.external_id, "acme");
    assert.deepEqual(keys(requests), ["signup-1", "signup-1"]);
  });
}

const final: [name: string, Fault, code: string][] = [
  ["a conflict", problem(409, "quote_stale"), "quote_stale"],
  ["a declined card", problem(402, "card_declined"), "card_declined"],
  ["a reused key", problem(422, "idempotency_key_reused"), "idempotency_key_reused"],
  ["a wait of an hour", problem(429, "rate_limited", { "retry-after": "3600" }), "rate_limited"],
  ["a wait until 2100", problem(503, "unavailable", { "retry-after": "Fri, 01 Jan 2100 00:00:00 GMT" }), "unavailable"],
  ["a redirect", { status: 301, headers: { location: "/api/v1/customers" } }, "unexpected_reply"],
  ["another site's page", { status: 200, headers: { "content-type": "text/html" }, body: "Hi" }, "unexpected_reply"],
];

for (const [name, fault, code] of final) {
  test(`${name} is not retried`, async (context) => {
    const { prorata, requests } = await throughProxy(context, await newSandbox(), [fault]);

    await assert.rejects(prorata.createCustomer(ACME), { code });

    assert.equal(requests.length, 1);
  });
}

test("a retry waits as long as Retry-After asks", async (context) => {
  const limited = problem(429, "rate_limited", { "retry-after": "1" });
  const { prorata, requests } = await throughProxy(context, await newSandbox(), [limited]);

  await prorata.listCustomers();

  const [first, second] = requests;
  assert(first && second);
  assert(second.at - first.at >= 990, `it waited ${second.at - first.at} ms`);
});

test("each write has a key of its own, and a read has none", async (context) => {
  const { prorata, requests } = await throughProxy(context, await newSandbox(), []);

  await prorata.createCustomer(ACME);
  await assert.rejects(prorata.createCustomer(ACME), { code: "customer_exists" });
  await prorata.listCustomers();

  const [first, second, read] = keys(requests);
  assert(first && second && first !== second);
  assert.equal(read, undefined);
});
