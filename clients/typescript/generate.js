// Writes src/generated from the OpenAPI document.

import { copyFile, readFile, rm, writeFile } from "node:fs/promises";
import { createClient } from "@hey-api/openapi-ts";

/**
 * @typedef {{ operationId: string, summary?: string }} Operation
 * @typedef {{ paths: Record<string, Record<string, Operation>>, components: { schemas: object } }} Document
 */

const documentPath = "../openapi.json";
const output = "src/generated";

/**
 * Lists every schema of the document, so that the compiler fails on one that the generator skipped.
 * @param {Document} document
 * @returns {string}
 */
function schemasModule(document) {
  const names = Object.keys(document.components.schemas);

  return `export type { ${names.join(", ")} } from "./types.gen.js";\n`;
}

/**
 * Lists every operation of the document, for the same reason. It also keeps the generator's own options out of the
 * public types, so that the generator can be replaced.
 * @param {Document} document
 * @returns {string}
 */
function operationsModule(document) {
  const operations = Object.values(document.paths).flatMap((methods) => Object.values(methods));

  return [
    'import type { Operation } from "../operation.js";',
    'import type * as types from "./types.gen.js";',
    "export interface Operations {",
    ...operations.map(operationMember),
    "}\n",
  ].join("\n");
}

/**
 * @param {Operation} operation
 * @returns {string}
 */
function operationMember({ operationId, summary }) {
  const name = operationId.charAt(0).toUpperCase() + operationId.slice(1);

  return `  /** ${summary ?? ""} */\n  ${operationId}: Operation<types.${name}Data, types.${name}Response>;`;
}

await rm("dist", { recursive: true, force: true });
await rm(output, { recursive: true, force: true });
await copyFile("../../LICENSE", "LICENSE");

await createClient({
  input: documentPath,
  output: { path: output, module: { extension: ".js" } },
  plugins: ["@hey-api/client-fetch", "@hey-api/typescript", "@hey-api/sdk"],
  logs: { level: "warn", file: false },
});

/** @type {unknown} */
const parsed = JSON.parse(await readFile(documentPath, "utf8"));
const document = /** @type {Document} */ (parsed);

await writeFile(`${output}/schemas.ts`, schemasModule(document));
await writeFile(`${output}/operations.ts`, operationsModule(document));
