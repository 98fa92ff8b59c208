import assert from "node:assert/strict";
import { test } from "node:test";
import type { WebhookEvent } from "prorata";
import { applyEvent, type Team } from "../src/team.js";

function tenSeats(): Team {
  return { name: "Acme", subscription: "ours", seats: 10, sequence: 20 };
}

function updated(sequence: number, seats: number, id = "ours"): WebhookEvent {
  return { type: "subscription.updated", sequence, data: { id, seats } } as WebhookEvent;
}

test("an event that is repeated after a later one changes nothing", () => {
  const team = tenSeats();

  for (const event of [updated(21, 15), updated(25, 18), updated(21, 15)]) {
    applyEvent(team, event);
  }

  assert.equal(team.seats, 18);
});

test("an event from before the team was loaded changes nothing", () => {
  const team = tenSeats();

  applyEvent(team, updated(19, 8));

  assert.equal(team.seats, 10);
});

test("another subscription's event changes nothing", () => {
  const team = tenSeats();

  applyEvent(team, updated(21, 99, "theirs"));

  assert.equal(team.seats, 10);
});
