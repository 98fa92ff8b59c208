// Reads the settings from the environment.

export interface Settings {
  url: string;
  key: string;
  customer: string;
  port: number;
}

export function readSettings(environment: NodeJS.ProcessEnv): Settings {
  const { PRORATA_KEY, PRORATA_URL = "http://127.0.0.1:8080", CUSTOMER = "acme", PORT = "3000" } = environment;

  if (!PRORATA_KEY) {
    throw new Error("Set PRORATA_KEY to the secret key that `prorata demo` prints for the sandbox `seats`.");
  }
  if (!/^\d+$/.test(PORT)) {
    throw new Error("PORT must be a number.");
  }

  return { url: PRORATA_URL, key: PRORATA_KEY, customer: CUSTOMER, port: Number(PORT) };
}
