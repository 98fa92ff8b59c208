export { createClient, type ClientOptions, type Prorata } from "./client.js";
export { ProrataError } from "./error.js";
export { paginate } from "./paging.js";
export { verifyWebhook, WebhookVerificationError } from "./webhooks.js";
export type * from "./generated/schemas.js";
