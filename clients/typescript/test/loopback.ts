// Serves HTTP on a free loopback port until a test ends.

import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import type { TestContext } from "node:test";

export interface Received {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
  at: number;
}

type Handler = (request: Received, response: ServerResponse) => unknown;

/** Returns the server's URL. */
export async function serveOnLoopback(context: TestContext, handle: Handler): Promise<string> {
  const server = createServer((request, response) => {
    const { method = "", url: path = "", headers } = request;

    void text(request).then((body) => handle({ method, path, headers, body, at: Date.now() }, response));
  });

  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => {
    server.close();
    server.closeAllConnections();
  });

  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
