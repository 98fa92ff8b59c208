// This application's own record of a team. A real application keeps it in its database.

import { paginate, type Prorata, type Subscription, type WebhookEvent } from "prorata";

export interface Team {
  name: string;
  subscription: string;
  /** After the start, only a verified webhook changes this. */
  seats: number;
  /** The number of the latest event that `seats` takes into account. */
  sequence: number;
}

export async function loadTeam(prorata: Prorata, customer: string): Promise<Team> {
  const { name } = await prorata.getCustomer({ path: { external_id: customer } });

  // The newest event is read before the subscription, so the subscription is at least as new as it.
  const events = await prorata.listEvents({ query: { customer, limit: 1 } });
  const { id, seats } = await liveSubscription(prorata, customer);

  return { name: name ?? customer, subscription: id, seats, sequence: events.data[0]?.sequence ?? 0 };
}

async function liveSubscription(prorata: Prorata, customer: string): Promise<Subscription> {
  for await (const subscription of paginate(prorata.listSubscriptions, { query: { customer } })) {
    if (subscription.status !== "canceled" && subscription.status !== "incomplete") {
      return subscription;
    }
  }

  throw new Error(`The customer ${customer} has no running subscription. Set CUSTOMER to one that has.`);
}

/** An event that arrives twice, or after a later one, changes nothing. */
export function applyEvent(team: Team, event: WebhookEvent): void {
  if (event.type !== "subscription.updated" || event.data.id !== team.subscription) {
    return;
  }

  if (event.sequence > team.sequence) {
    team.seats = event.data.seats;
    team.sequence = event.sequence;
  }
}
