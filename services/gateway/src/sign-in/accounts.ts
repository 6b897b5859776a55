import { foldCase, Id, isObject, isPolicy, sameName } from "@handraise/contracts";
import type { Account } from "@handraise/store";
import type { OidcOptions } from "./settings.ts";

const GOOGLE = "https://accounts.google.com";

type Claims = Record<string, unknown>;

// A claim's own name may be a URL, so the whole name is tried before its parts.
export const claimAt = (claims: Claims, name: string): unknown =>
  claims[name] ?? name.split(".").reduce<unknown>((value, key) => (isObject(value) ? value[key] : undefined), claims);

/** The account, or why the claims name none. */
export function accountOf(claims: Claims, options: OidcOptions): Account | "no_id" | "unverified" {
  const id = Id.safeParse(claimAt(claims, options.idClaim)).data;
  if (!id || isPolicy(id)) return "no_id";
  const byEmail = options.idClaim === "email";
  // Many providers let people type any address. Amazon Cognito sends the flag as text.
  if (byEmail && String(claims.email_verified) !== "true") return "unverified";
  return {
    issuer: options.issuer,
    person: { id: byEmail ? foldCase(id) : id, name: Id.safeParse(claims.name).data },
    groups: [claimAt(claims, options.groupsClaim)].flat().filter((group) => typeof group === "string"),
    workspace: options.issuer === GOOGLE ? Id.safeParse(claims.hd).data : undefined,
  };
}

export function isAllowed({ issuer, person, groups, workspace }: Account, options: OidcOptions): boolean {
  const id = foldCase(person.id);
  // A private Google account can hold a company's address, and keeps it when its owner leaves.
  const managed = issuer !== GOOGLE || (!!workspace && options.allow.some((entry) => sameName(entry, `@${workspace}`)));
  const admits = (entry: string) => {
    if (foldCase(entry).startsWith("group:"))
      return groups.some((group) => sameName(group, entry.slice("group:".length)));
    if (entry.startsWith("@")) return managed && id.endsWith(foldCase(entry));
    return entry === "*" || person.id === (options.idClaim === "email" ? foldCase(entry) : entry);
  };
  return issuer === options.issuer && options.allow.some(admits);
}
