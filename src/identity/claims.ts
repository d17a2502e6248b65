// One id can be two people, or one person in two organizations. Claims are what shows that. Their
// list is fixed: with every name that ends in "Id", a checkout that changes `cartId` would lose its receipt.
import { types } from "node:util";
import { memoized } from "../support/maps.js";
import { propertyOf } from "../support/messages.js";
import { dataIn, isPlainObject } from "../support/values.js";
import { hashText } from "./digest.js";
import { ID_FIELDS, idFieldOf, idToString } from "./user.js";

/** Texts or their hashes, by the name of the property. One of the context starts with "context.". */
export type Claims = Record<string, string>;

const TENANTS = ["tenant", "org", "organization", "organisation", "workspace"];
const GROUPS = [...TENANTS, "company", "team", "account", "shop"];
const OTHERS: string[] = ["tid", "iss", "type", ...ID_FIELDS];
const isTenant = isAnyFormOf(["tenant"]);
const isOfContext = isAnyFormOf(TENANTS);
const isGroup = isAnyFormOf(GROUPS);
const shortHash = memoized((text) => hashText(text).slice(0, 16));
/** An ORM's model has these as getters. Any other getter may be a lazy relation, which loads a row. */
const MAY_BE_GETTERS = TENANTS.flatMap((name) => [`${name}Id`, `${name}_id`]);

/** `context` is undefined if `getUser` gave the user, since that option then says all that counts. */
export function claimsOf(user: unknown, context: unknown): Claims | undefined {
  let claims: Claims | undefined;
  if (typeof user === "object" && !Array.isArray(user)) {
    const idField = idFieldOf(user!);
    const isClaim = (name: string) => name !== idField && (OTHERS.includes(name) || isGroup(name));
    claims = read(
      user!,
      "",
      isClaim,
      idField ? { isUsername: String(idField === "username") } : undefined,
    );
  }
  return context ? read(context, "context.", isOfContext, claims) : claims;
}

function read(holder: object, prefix: string, isClaim: (name: string) => boolean, claims?: Claims) {
  const names = Object.getOwnPropertyNames(holder).filter(isClaim);
  if (!isPlainObject(holder) || types.isProxy(holder)) {
    for (const name in holder) if (isClaim(name)) names.push(name);
    names.push(...MAY_BE_GETTERS);
  }
  for (const name of names) {
    const text = textOf((MAY_BE_GETTERS.includes(name) ? propertyOf : inheritedData)(holder, name));
    if (text) (claims ??= {})[prefix + name] = text;
  }
  return claims;
}

function inheritedData(holder: object, name: string): unknown {
  const parent = Object.hasOwn(holder, name)
    ? null
    : (Object.getPrototypeOf(holder) as object | null);
  return parent ? inheritedData(parent, name) : dataIn(holder, name);
}

function textOf(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null || "toHexString" in value) {
    return idToString(value);
  }
  return idToString(
    ArrayBuffer.isView(value) ? value : (propertyOf(value, "id") ?? propertyOf(value, "_id")),
  );
}

/** What a record keeps. */
export function hashEach(claims: Claims): Claims {
  const hashes: Claims = {};
  for (const name in claims) hashes[name] = shortHash(claims[name]!);
  return hashes;
}

/** The name of a claim that is on both sides and differs. */
export function conflictOf(
  ours: Claims | undefined,
  theirs: Claims | undefined,
): string | undefined {
  for (const name in ours) if ((theirs?.[name] ?? ours[name]) !== ours[name]) return name;
}

/** A field with no window has no record to compare, so the claims that never change go into its key. */
export function claimsPart(claims: Claims, id: unknown): string {
  const tenants = Object.keys(claims).filter(isTenant);
  const userId = claims.userId === id ? undefined : claims.userId;
  if (tenants.length === 0 && !claims.tid && !userId) return "";
  const values = [...new Set(tenants.map((name) => claims[name]))].sort();
  return `:of=${shortHash(JSON.stringify([values, claims.tid, userId]))}`;
}

function isAnyFormOf(names: string[]): (name: string) => boolean {
  const pattern = new RegExp(`(^|[:/.])(${names.join("|")})([_-]?id)?$`, "i");
  return memoized((name) => pattern.test(name));
}
