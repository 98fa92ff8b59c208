// Starts the team page beside a Prorata server.

import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { createClient, ProrataError } from "prorata";
import type { App } from "./app.js";
import { serve } from "./server.js";
import { readSettings, type Settings } from "./settings.js";
import { loadTeam } from "./team.js";
import { registerEndpoint } from "./webhook.js";

async function start(settings: Settings): Promise<void> {
  const server = createServer();
  const origin = await listen(server, settings.port);

  // A webhook can arrive as soon as the endpoint is registered, so requests wait until the team is loaded.
  const app = connect(settings, origin);
  server.on("request", (request, response) => void app.then((ready) => serve(ready, request, response)));
  await app;

  console.log(`The team page is at ${origin}`);
}

async function listen(server: Server, port: number): Promise<string> {
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (cause) {
    throw new Error(`Port ${port} cannot be used. Set PORT to another.`, { cause });
  }

  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function connect({ url, key, customer }: Settings, origin: string): Promise<App> {
  const prorata = createClient({ url, key, attempts: 3 });

  try {
    // The endpoint comes first, so that no change falls between reading the team and hearing of events.
    const secret = await registerEndpoint(prorata, origin);
    const team = await loadTeam(prorata, customer);

    return { prorata, origin, secret, team };
  } catch (cause) {
    throw cause instanceof ProrataError ? new Error(advice(cause, url), { cause }) : cause;
  }
}

function advice(error: ProrataError, url: string): string {
  switch (error.code) {
    case "no_reply":
    case "unexpected_reply":
      return `Prorata does not answer at ${url}. Start \`prorata demo\`, or set PRORATA_URL.`;
    case "unauthorized":
      return "Prorata does not know PRORATA_KEY. The demo prints new keys each time it starts.";
    case "customer_not_found":
      return "This merchant has no such customer. Use the key of the sandbox `seats`, or set CUSTOMER.";
    default:
      return `Prorata refused: ${error.detail}`;
  }
}

try {
  await start(readSettings(process.env));
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
