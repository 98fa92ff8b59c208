// Runs `prorata demo`, and gives each test a sandbox of its own in it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { createClient, type Prorata } from "prorata";

interface Demo {
  base_url: string;
  service_key: string;
}

export interface Sandbox {
  url: string;
  key: string;
  prorata: Prorata;
}

const demo = await startDemo();

async function startDemo(): Promise<Demo> {
  const binary = process.env.PRORATA;
  assert(binary, "set PRORATA to the server's binary");

  const server = spawn(binary, ["demo", "--listen", "127.0.0.1:0", "--json"], { stdio: ["ignore", "pipe", "ignore"] });
  after(() => server.kill());

  for await (const line of createInterface(server.stdout)) {
    return JSON.parse(line) as Demo;
  }
  throw new Error("the demo ended before it was ready");
}

/** A merchant on 1 April 2027 that sells the plan `team` at $7.00 a seat. */
export async function newSandbox(): Promise<Sandbox> {
  const url = demo.base_url;
  const operator = createClient({ url, serviceKey: demo.service_key });
  const merchant = await operator.createMerchant({
    body: { name: "Shop", sandbox: true, now: "2027-04-01T00:00:00Z" },
  });

  const prorata = createClient({ url, key: merchant.secret_key });
  await prorata.applyCatalog({
    body: {
      plans: [
        {
          key: "team",
          name: "Team",
          family: "main",
          rank: 1,
          prices: [{ currency: "USD", interval: "month", per_seat: "7.00" }],
        },
      ],
    },
  });

  return { url, key: merchant.secret_key, prorata };
}

/** Sells ten seats to `acme`, which saves its card, and moves to the middle of the month. Returns the subscription. */
export async function subscribeAcme(prorata: Prorata): Promise<string> {
  await prorata.createCustomer({ body: { external_id: "acme" } });
  const subscription = await prorata.startSubscription({ body: { customer: "acme", plan: "team", seats: 10 } });
  await pay(subscription.checkout_url);

  // The first move waits until the payment has been recorded, so that the period starts on the 1st.
  await prorata.moveClock({ body: { now: "2027-04-01T00:00:00Z" } });
  await prorata.moveClock({ body: { now: "2027-04-16T00:00:00Z" } });

  return subscription.id;
}

/** Does what a payer does on the simulated checkout page. */
export async function pay(checkoutUrl: string | null | undefined): Promise<void> {
  assert(checkoutUrl, "there is no checkout to pay");

  const body = new URLSearchParams({ outcome: "success" });
  const reply = await fetch(checkoutUrl, { method: "POST", body, redirect: "manual" });

  assert.equal(reply.status, 303);
}
