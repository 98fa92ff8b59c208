import assert from "node:assert/strict";
import { test } from "node:test";
import { paginate } from "prorata";
import { newSandbox, subscribeAcme, type Sandbox } from "./demo.js";
import { throughProxy } from "./proxy.js";

async function sandboxWithCustomers(): Promise<Sandbox> {
  const sandbox = await newSandbox();
  for (const external_id of ["other", "org-1", "org-2", "org-3", "org-4", "org-5"]) {
    await sandbox.prorata.createCustomer({ body: { external_id } });
  }

  return sandbox;
}

test("every record is yielded once, and the filter holds on every page", async (context) => {
  const { prorata, requests } = await throughProxy(context, await sandboxWithCustomers(), []);

  const ids: string[] = [];
  for await (const customer of paginate(prorata.listCustomers, { query: { search: "org-", limit: 2 } })) {
    ids.push(customer.external_id);
  }

  assert.deepEqual(ids, ["org-5", "org-4", "org-3", "org-2", "org-1"]);
  assert.equal(requests.length, 3);
});

test("a page is not fetched before it is needed", async (context) => {
  const { prorata, requests } = await throughProxy(context, await sandboxWithCustomers(), []);

  for await (const customer of paginate(prorata.listCustomers, { query: { limit: 2 } })) {
    if (customer.external_id === "org-4") {
      break;
    }
  }

  assert.equal(requests.length, 1);
});

test("a list under a path is paged too", async () => {
  const { prorata } = await newSandbox();
  const path = { id: await subscribeAcme(prorata) };
  await prorata.allocateSeats({ path, body: { users: [{ user: "user-1" }, { user: "user-2" }, { user: "user-3" }] } });

  const users: string[] = [];
  for await (const seat of paginate(prorata.listSeats, { path, query: { limit: 2 } })) {
    users.push(seat.user);
  }

  assert.deepEqual(users, ["user-1", "user-2", "user-3"]);
});

test("an empty list yields nothing", async () => {
  const { prorata } = await newSandbox();

  assert.deepEqual(await paginate(prorata.listWebhookEndpoints).next(), { done: true, value: undefined });
});
