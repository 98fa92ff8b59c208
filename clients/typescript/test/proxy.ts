// Stands between a client and the demo, and spoils the first requests as a test asks.

import type { ServerResponse } from "node:http";
import type { TestContext } from "node:test";
import { createClient, type ClientOptions, type Prorata } from "prorata";
import type { Sandbox } from "./demo.js";
import { serveOnLoopback, type Received } from "./loopback.js";

interface Answer {
  status: number;
  headers?: Record<string, string>;
  body?: string;
}

/** A named fault strikes after the server has done the work. An answer is given in the server's place. */
export type Fault = "drop the reply" | "cut the reply short" | "never reply" | Answer;

interface Proxied {
  prorata: Prorata;
  requests: Received[];
}

export async function throughProxy(
  context: TestContext,
  sandbox: Sandbox,
  faults: Fault[],
  options: Partial<ClientOptions> = {},
): Promise<Proxied> {
  const requests: Received[] = [];

  const url = await serveOnLoopback(context, async (request, response) => {
    const fault = faults[requests.length];
    requests.push(request);

    const answer = typeof fault === "object" ? fault : await forward(request, sandbox.url);
    deliver(answer, fault, response);
  });

  return { prorata: createClient({ url, key: sandbox.key, ...options }), requests };
}

export function problem(status: number, code: string, headers: Record<string, string> = {}): Answer {
  return { status, headers, body: JSON.stringify({ status, code, detail: "said by the proxy" }) };
}

async function forward({ method, path, headers, body }: Received, server: string): Promise<Answer> {
  const passed = ["authorization", "content-type", "idempotency-key"].filter((name) => name in headers);
  const reply = await fetch(server + path, {
    method,
    headers: passed.map((name) => [name, String(headers[name])]),
    body: body || null,
  });

  return { status: reply.status, headers: { "content-type": "application/json" }, body: await reply.text() };
}

function deliver({ status, headers, body = "" }: Answer, fault: Fault | undefined, response: ServerResponse): void {
  switch (fault) {
    case "never reply":
      break;
    case "drop the reply":
      response.destroy();
      break;
    case "cut the reply short":
      response.writeHead(status, headers).write(body.slice(0, 10), () => response.destroy());
      break;
    default:
      response.writeHead(status, headers).end(body);
  }
}
