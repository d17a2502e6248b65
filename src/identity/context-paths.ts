// Where a caller and their tenant seem to be, for the `getUser` that a warning suggests. A path is
// dotted, and starts at "context", or at "user" for a user who cannot be found in the context.
import { propertyOf } from "../support/messages.js";
import { dataIn } from "../support/values.js";
import type { UserCure } from "../warnings/catalogue.js";
import { ID_FIELDS, idToString, isAbsent } from "./user.js";

export type Roots = { context: unknown; user?: unknown };
/** `id` is undefined if none of its fields looks like one. */
export type Tenant = { holder: keyof Roots; name: string; id: Id | undefined };
type Id = { path: string; text: string };

const USERS = ["currentUser", "userId", "me", "viewer", "req.user", "request.user"];
// These are there for signed-out callers too, so what counts is a user inside them.
const HOLDERS = ["session", "auth", "jwt"];
const USERS_IN_HOLDER = ["user", "userId", "passport.user", "payload.sub", "credentials", "sub"];
const ANY_ID = [...ID_FIELDS, "uid", "uuid", "user_id", "email", "slug"];
const TENANTS = [["tenant"], ["organization", "organisation", "org"], ["workspace"]].map((names) =>
  names.flatMap((name) => [`${name}Id`, `${name}_id`, name]),
);

const inContext = (path: string) => `context.${path}`;
const inHolder = (holder: string) => USERS_IN_HOLDER.map((path) => inContext(`${holder}.${path}`));
const PLACES = [
  ...["user", ...USERS, ...HOLDERS, ...HOLDERS.map((it) => `${it}.payload`)].map(inContext),
  ...HOLDERS.flatMap(inHolder),
];

/** What looks like the caller, and an expression for their id if they show one. */
export function likelyCaller(roots: Roots): { path: string; code: string | undefined } | undefined {
  const has = (path: string) => isValue(valueAt(roots, path));
  const userIn = (name: string) => {
    const path = inContext(name);
    // The id of a session that has a cookie names the browser, signed in or not.
    const isUser = idAt(roots, path, ID_FIELDS) && !has(`${path}.cookie`);
    return inHolder(name).find(has) ?? (isUser ? path : undefined);
  };
  const path = USERS.map(inContext).find(has) ?? HOLDERS.map(userIn).find(Boolean);
  if (!path) return undefined;

  const id = idAt(roots, path, ANY_ID)?.path;
  if (!id) return { path, code: undefined };
  // Given the whole user, the guard can also warn of their tenant. A guest may be an object with no id.
  const owner = id.slice(0, id.lastIndexOf("."));
  const isWhole =
    owner !== "context" &&
    idAt(roots, owner, ID_FIELDS)?.path === id &&
    (owner === path || hasMoreThanAnId(valueAt(roots, owner)));
  return { path, code: isWhole ? `${codeOf(id)} && ${codeOf(owner)}` : codeOf(id) };
}

function hasMoreThanAnId(user: unknown): boolean {
  const ids = ID_FIELDS.filter((name) => isValue(propertyOf(user, name)));
  return ids.length > 1 || tenantsIn({ context: undefined, user }, "user").length > 0;
}

/** The holder's tenant, organization and workspace, each by the first of its usual names. */
export function tenantsIn(roots: Roots, holder: keyof Roots): Tenant[] {
  // A getter such as `user.organization` may be an ORM's lazy relation, which would load a row.
  const mayBeLazy = (name: string) => !/id$/i.test(name) && `${holder}.${name}` !== "user.tenant";
  const has = (name: string) =>
    isValue((mayBeLazy(name) ? dataIn : propertyOf)(roots[holder], name));
  return TENANTS.flatMap((names) => names.find(has) ?? [])
    .map((name) => ({ holder, name, id: idAt(roots, `${holder}.${name}`, ANY_ID) }))
    .filter(({ id }) => id ?? holder === "user"); // A context may have a service of such a name.
}

/**
 * How `getUser` can add the user's tenants and their field `extra` to `ids`, which name the caller today.
 * The code gives no user for a guest, and lets a user lack any other item.
 */
export function cureOf(roots: Roots, hasGetUser: boolean, ids: string[], extra?: string): UserCure {
  const isUserAt = (path: string) => valueAt(roots, path, dataIn) === roots.user;
  const user = hasGetUser ? (PLACES.find(isUserAt) ?? "user") : "context.user";
  const code = (path: string) => codeOf(path.replace(/^user/, user));
  const listed = ids.slice(0, -1);
  const paths = [...tenantsIn(roots, "user"), ...tenantsIn(roots, "context")]
    .flatMap(({ id }) => (id && !listed.includes(id.text) ? id.path : []))
    .concat(extra ? `user.${extra}` : []);
  const items = paths.map((path) => `${code(path)} || "none"`).join(", ");
  // A new list would lose the items of the program's own.
  if (listed.length > 0) return { items };
  // The program's `getUser` may be there because a guest is an object with no id.
  const isSignedIn = (hasGetUser && idAt(roots, "user", ID_FIELDS)?.path) || "user";
  return { list: `${code(isSignedIn)} && [${items}, ${code("user")}]`, hasGetUser };
}

/** The id at this path, or else in the first of these fields that holds one. */
function idAt(roots: Roots, path: string, fields: readonly string[]): Id | undefined {
  const value = valueAt(roots, path);
  const isBare = typeof value !== "object" || propertyOf(value, "toHexString");
  for (const name of isBare ? [undefined] : fields) {
    const text = idToString(name ? propertyOf(value, name) : value);
    if (text) return { path: name ? `${path}.${name}` : path, text };
  }
  return undefined;
}

function codeOf(path: string): string {
  return path.replaceAll(".", "?.").replace("context?.", "context.");
}

function valueAt(roots: Roots, path: string, read: typeof dataIn = propertyOf): unknown {
  return path.split(".").reduce<unknown>(read, roots);
}

function isValue(value: unknown): boolean {
  return !isAbsent(value) && typeof value !== "function" && typeof value !== "boolean";
}
