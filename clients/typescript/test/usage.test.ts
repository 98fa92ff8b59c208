import assert from "node:assert/strict";
import { test } from "node:test";
import { paginate } from "prorata";
import { newSandbox, subscribeAcme } from "./demo.js";

test("use is reported, read, capped and listed", async () => {
  const { prorata } = await newSandbox();
  const usage = [{ meter: "calls", included: 1000, unit_amount: "0.02" }];
  await prorata.applyCatalog({
    body: {
      meters: [{ key: "calls", aggregate: "sum" }],
      plans: [
        { key: "team", family: "main", prices: [{ currency: "USD", interval: "month", per_seat: "7.00", usage }] },
      ],
    },
  });
  const path = { id: await subscribeAcme(prorata) };
  await prorata.updateSubscription({ path, body: { usage_cap: "10.00" } });

  const events = ["a", "b", "c", "c"].map((id) => ({ id, customer: "acme", meter: "calls", value: 500 }));
  const report = await prorata.reportUsage({
    body: { events: [...events, { id: "d", customer: "nobody", meter: "calls" }] },
  });
  assert.deepEqual([report.accepted, report.duplicates, report.rejected[0]?.code], [3, 1, "customer_not_found"]);

  const [calls] = (await prorata.getUsage({ path })).data;
  assert.deepEqual([calls?.used, calls?.amount, calls?.cap_reached], ["1500", "10.00", true]);

  const ids: string[] = [];
  const query = { customer: "acme", meter: "calls", limit: 2 };
  for await (const event of paginate(prorata.listUsageEvents, { query })) {
    ids.push(event.id);
  }
  assert.deepEqual(ids, ["a", "b", "c"]);
});
