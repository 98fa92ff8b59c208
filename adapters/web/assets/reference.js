// Starts the API reference, with everything turned off that would call another host.
"use strict";

/** @type {{ createApiReference(selector: string, settings: object): void }} */
const viewer = Reflect.get(window, "Scalar");

viewer.createApiReference("#reference", {
  url: "/docs/openapi.json",
  servers: [{ url: location.origin }],
  authentication: { preferredSecurityScheme: "bearer" },
  hideModels: true,
  orderSchemaPropertiesBy: "alpha",
  agent: { disabled: true },
  hideClientButton: true,
  mcp: { disabled: true },
  showDeveloperTools: "never",
  telemetry: false,
  withDefaultFonts: false,
});
