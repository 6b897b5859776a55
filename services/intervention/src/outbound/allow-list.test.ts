import { expect, test } from "vitest";
import { AllowList } from "./allow-list.ts";

// Nothing is looked up or dialled here: each name is taken to be at 127.0.0.1.
function allows(entry, target) {
  const [list, url] = [new AllowList([entry]), new URL(target)];
  const named = list.names(url);
  return url.hostname.includes("localhost")
    ? named && list.dialable(url, [{ address: "127.0.0.1" }]).length > 0
    : named;
}

test.each([
  ["loopback", "http://127.0.0.1:9000/", true],
  ["loopback", "http://[::1]/", true],
  ["loopback", "https://LOCALHOST./", true],
  ["loopback", "http://app.localhost/", false],
  ["127.0.0.0/31", "http://127.0.0.1/", true],
  ["127.0.0.0/31", "http://127.0.0.2/", false],
  ["127.0.0.2", "http://localhost/", false],
  ["127.0.0.1:9000", "http://localhost:9000/", true],
  ["127.0.0.1:9000", "http://127.0.0.1:9001/", false],
  ["127.0.0.1:9000", "http://127.0.0.1:9000@127.0.0.1:9001/", false],
  ["127.0.0.1:*", "http://127.0.0.1:9001/", true],
  ["[::1]:80", "http://[::1]/", true],
  ["https://localhost", "https://localhost:8443/", false],
  ["localhost", "https://localhost:8443/", true],
  ["https://localhost", "http://localhost/", false],
  ["http://localhost/hooks", "http://localhost/hooks/a?b=c", true],
  ["http://localhost/hooks/", "http://localhost/hooks", true],
  ["http://localhost/hooks", "http://localhost/hooks-admin", false],
  ["http://localhost/hooks", "http://localhost/hooks/%2e%2e/admin", false],
  ["http://localhost/hooks", "http://localhost/hooks/..%2Fadmin", false],
  ["app.localhost", "http://app.localhost/", false],
  ["app.localhost=private", "http://app.localhost/", false],
  ["app.localhost=loopback", "http://app.localhost/", true],
  ["app.localhost=127.0.0.0/8", "http://127.0.0.1/", false],
  ["*.app.localhost=loopback", "http://a.app.localhost/", true],
  ["*.app.localhost=loopback", "http://myapp.localhost/", false],
  ["*", "http://localhost/", false],
  ["public", "http://2130706433/", false],
  ["public", "http://[::ffff:127.0.0.1]/", false],
  ["public", "http://[::1]/", false],
])("%s and %s: %s", (entry, target, allowed) => {
  expect(allows(entry, target)).toBe(allowed);
});

test.each([
  "127.0.0.0/33",
  "localhost/path",
  "ftp://localhost",
  "localhost:99999",
  "localhost=near",
  "local*",
  "a@localhost",
])("the entry %s is refused", (entry) => {
  expect(() => new AllowList([entry])).toThrow("HANDRAISE_RESUME_ALLOW is wrong: entry 1");
});
