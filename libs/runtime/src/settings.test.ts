import { expect, test } from "vitest";
import { HostSettings, misspeltSettings, readSettings } from "./settings.ts";

readSettings(HostSettings, {});

test.each(["HANDRAISE_LOGLEVEL", "HANDRAISE_LOG_LEVLE", "HANDRISE_LOG_LEVEL", "HANDRAISE_LOG_LEVELS"])(
  "%s is taken for a slip",
  (name) => expect(misspeltSettings({ [name]: "debug" })).toEqual([{ name, meant: "HANDRAISE_LOG_LEVEL" }]),
);

test("a setting, another service's, and what Kubernetes sets are not", () => {
  const env = { HANDRAISE_HOST: "a", HANDRAISE_PUBLIC_URL: "b", HANDRAISE_GATEWAY_PORT: "c" };
  expect(misspeltSettings(env)).toEqual([]);
});
