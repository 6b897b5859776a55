import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { BlockList, isIP, type LookupFunction } from "node:net";
import { LRUCache } from "lru-cache";
import { DeliveryFailure } from "./courier.ts";

type Addresses = (address: string) => boolean;

interface Entry {
  names(url: URL): boolean;
  /** Where the host may turn out to be. */
  addresses: Addresses;
}

const familyOf = (address: string) => (isIP(address) === 6 ? "ipv6" : "ipv4");

/** A `BlockList` also finds an IPv4 address that is written as an IPv6 one. */
function ranges(...blocks: string[]): Addresses {
  const list = new BlockList();
  for (const block of blocks) {
    const [address = "", bits = isIP(address) === 6 ? 128 : 32] = block.split("/");
    list.addSubnet(address, Number(bits), familyOf(address));
  }
  return (address) => list.check(address, familyOf(address));
}

const isLoopback = ranges("127.0.0.0/8", "::1");
const isPrivate = ranges("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "fc00::/7");
const isGlobalIPv6 = ranges("2000::/3");
// Link-local, multicast and documentation ranges, and the tunnels that can carry a private IPv4 address.
const isSpecial = ranges(
  ...["0.0.0.0/8", "169.254.0.0/16", "192.0.0.0/24", "192.0.2.0/24", "198.18.0.0/15", "198.51.100.0/24"],
  ...["203.0.113.0/24", "224.0.0.0/3", "2001::/23", "2001:db8::/32", "2002::/16"],
);
const isPublic: Addresses = (address) =>
  (isIP(address) === 4 || isGlobalIPv6(address)) && !isLoopback(address) && !isPrivate(address) && !isSpecial(address);

const NAMED = new Map(Object.entries({ loopback: isLoopback, private: isPrivate, public: isPublic }));

const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$|\.$/g, "");
const portOf = ({ port, protocol }: URL) => Number(port || (protocol === "https:" ? 443 : 80));

function addressesIn(text: string): Addresses | undefined {
  const [, address = "", bits = "0"] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const valid = isIP(address) && Number(bits) <= (isIP(address) === 6 ? 128 : 32);
  return valid ? ranges(text) : NAMED.get(text.toLowerCase());
}

function hostMatches(pattern: string, host: string): boolean {
  if (pattern === "*" || pattern === host) return true;
  if (pattern.startsWith("*.")) return host.endsWith(pattern.slice(1));
  // An address and `localhost` stand for each other, if the addresses allow it.
  return isIP(pattern) !== 0 && host === "localhost" && isLoopback(pattern);
}

// Some servers decode these after we have compared, and would leave the listed path.
const staysUnder = (prefix: string, path: string) =>
  `${path}/`.startsWith(prefix.replace(/\/?$/, "/")) && !/%2f|%5c|%25|\.\.;/i.test(path.slice(prefix.length));

function rangeEntry(addresses: Addresses): Entry {
  if (addresses === isPublic) return { names: () => true, addresses };
  const hasLocalhost = addresses("127.0.0.1") || addresses("::1");
  return { names: (url) => isIP(hostOf(url)) !== 0 || (hasLocalhost && hostOf(url) === "localhost"), addresses };
}

function parseEntry(text: string): Entry | undefined {
  const range = addressesIn(text);
  if (range) return rangeEntry(range);

  const parts = /^(https?:\/\/)?(\[[^\]]+\]|[^/:=@?#]+)(?::(\d+|\*))?(\/[^=?#*]*)?(?:=(.+))?$/i.exec(text);
  const [, scheme, name, port, path = "/", pinned] = parts ?? [];
  // Without a scheme, "10.0.0.0/88" would be read as a host and a path.
  if (!name || (!scheme && path !== "/") || Number(port) > 65535) return undefined;
  const written = `${scheme ?? "http://"}${name}${path}`;
  if (!URL.canParse(written)) return undefined;
  const listed = new URL(written);
  const host = hostOf(listed);
  if (!isIP(host) && !/^(\*|(\*\.)?[\w-]+(\.[\w-]+)*)$/.test(host)) return undefined;
  const addresses = pinned
    ? addressesIn(pinned)
    : (addressesIn(host) ?? (host === "localhost" ? isLoopback : isPublic));
  if (!addresses) return undefined;

  const names = (url: URL) =>
    hostMatches(host, hostOf(url)) &&
    (!scheme || url.protocol === listed.protocol) &&
    (port === "*" || (!port && !scheme) || Number(port ?? portOf(listed)) === portOf(url)) &&
    (path === "/" || staysUnder(listed.pathname, url.pathname));
  return { names, addresses };
}

/** Where a URL from outside may lead. A URL must be named by an entry, and be at an address that the same entry allows. */
export class AllowList {
  readonly #entries: Entry[];
  // Node looks up only a few names at a time, so attempts on one host share a lookup.
  readonly #addresses = new LRUCache<string, LookupAddress[]>({
    max: 5000,
    ttl: 5000,
    ignoreFetchAbort: true,
    fetchMethod: (host) => lookup(host, { all: true }),
  });
  readonly notListed: string;
  readonly wrongAddress: string;

  constructor(entries: string[], setting = "HANDRAISE_RESUME_ALLOW") {
    this.notListed = `The endpoint is not allowed by ${setting}.`;
    this.wrongAddress = `The endpoint's name is listed in ${setting}, but none of its addresses is allowed.`;
    this.#entries = entries.map((text, index) => {
      const entry = parseEntry(text);
      if (entry) return entry;
      const forms = "loopback, 10.1.0.0/16, *.example.com, https://example.com/resume or app.internal:9000=private";
      throw new Error(`${setting} is wrong: entry ${index + 1} has none of the forms ${forms}.`);
    });
  }

  /** Whether it can be allowed at all. This looks nothing up, so an unlisted name never reaches a resolver. */
  names(url: URL): boolean {
    const host = hostOf(url);
    return this.#entries.some((entry) => entry.names(url) && (!isIP(host) || entry.addresses(host)));
  }

  /** Of the addresses that the URL's host has, those that may be dialled. */
  dialable(url: URL, found: LookupAddress[]): LookupAddress[] {
    const entries = this.#entries.filter((entry) => entry.names(url));
    return found.filter(({ address }) => entries.some((entry) => entry.addresses(address)));
  }

  async lookUp(url: URL): Promise<LookupAddress[]> {
    return this.dialable(url, (await this.#addresses.fetch(hostOf(url))) ?? []);
  }

  /** The socket connects to what this gives it, so the name cannot change between the check and the call. */
  lookupFor(url: URL): LookupFunction {
    // Node dials a literal address without a lookup, so for one this is the check on what is dialled.
    if (!this.names(url)) throw new DeliveryFailure(this.notListed);
    return (_host, { all }, done) => {
      this.lookUp(url).then(
        (usable) => {
          if (!usable[0]) done(new DeliveryFailure(this.wrongAddress), []);
          else if (all) done(null, usable);
          else done(null, usable[0].address, usable[0].family);
        },
        (error) => done(error, []),
      );
    };
  }
}
