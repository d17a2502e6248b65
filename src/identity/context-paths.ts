// Where a caller and their tenant seem to be, for the `getUser` that a warning suggests. A path is
// dotted, and starts at "context", or at "user" for a user who cannot be found in the context.
import { propertyOf } from "../support/messages.js";
import { ID_FIELDS, idToString, isAbsent } from "./user.js";

export type Roots = { context: unknown; user?: unknown };

const USERS = ["currentUser", "userId", "me", "viewer", "req.user", "request.user"];
// These are there for signed-out callers too, so what counts is a user inside them.
const HOLDERS = ["session", "auth", "jwt"];
const USERS_IN_HOLDER = ["user", "userId", "passport.user", "payload.sub", "credentials", "sub"];
const OTHER_IDS = ["uid", "uuid", "user_id", "email", "slug"];
const TENANTS = [["tenant"], ["organization", "organisation", "org"], ["workspace"]].map((names) =>
  names.flatMap((name) => [`${name}Id`, `${name}_id`, name]),
);

const inContext = (path: string) => `context.${path}`;
const inHolder = (holder: string) => USERS_IN_HOLDER.map((path) => inContext(`${holder}.${path}`));

/** What looks like the caller, and the expression that gives their id if there is one. */
export function likelyCaller(roots: Roots): { path: string; code: string | undefined } | undefined {
  const has = (path: string) => isValue(valueAt(roots, path));
  const userIn = (name: string) => {
    const path = inContext(name);
    // The id of a session that has a cookie names the browser, signed in or not.
    const isUser = idPathAt(roots, path) && !has(`${path}.cookie`);
    return inHolder(name).find(has) ?? (isUser ? path : undefined);
  };
  const path = USERS.map(inContext).find(has) ?? HOLDERS.map(userIn).find(Boolean);
  if (!path) return undefined;

  const id = idPathAt(roots, path) ?? idPathAt(roots, path, OTHER_IDS);
  const isWholeUser = ID_FIELDS.some((name) => id === `${path}.${name}`);
  if (!id || !isWholeUser) return { path, code: id && codeOf(id) };
  // Given the whole user, the guard can also warn of their tenant. A guest's holder is empty.
  const isHolder = HOLDERS.map(inContext).includes(path);
  return { path, code: isHolder ? `${codeOf(id)} && ${codeOf(path)}` : codeOf(path) };
}

export function pathOfUser(roots: Roots): string {
  const paths = [...["user", ...USERS, ...HOLDERS].map(inContext), ...HOLDERS.flatMap(inHolder)];
  return paths.find((path) => valueAt(roots, path) === roots.user) ?? "user";
}

/** The holder's tenant, organization and workspace, each by the first of its usual names. */
export function tenantsIn(holder: unknown): string[] {
  // A getter such as `user.organization` may be an ORM's lazy relation, which would load a row.
  const mayRead = (name: string) =>
    /id$|^tenant$/i.test(name) ||
    Object.getOwnPropertyDescriptor(holder, name)?.value !== undefined;
  const has = (name: string) => isValue(propertyOf(holder, name));
  return TENANTS.flatMap((names) => names.find((it) => mayRead(it) && has(it)) ?? []);
}

export function tenantIdPathAt(roots: Roots, path: string): string | undefined {
  return idPathAt(roots, path, [...ID_FIELDS, ...OTHER_IDS]);
}

/** This path if it leads to an id, or else that of the first of the fields that holds one. */
export function idPathAt(roots: Roots, path: string, fields: readonly string[] = ID_FIELDS) {
  const value = valueAt(roots, path);
  const isBare = typeof value !== "object" || propertyOf(value, "toHexString");
  const paths = isBare ? [path] : fields.map((name) => `${path}.${name}`);
  return paths.find((it) => idToString(valueAt(roots, it)));
}

/** An expression for a list of ids. It gives no user for a guest, and lets a user lack any extra id. */
export function listCodeOf(user: string, extras: string[], id: string): string {
  const items = [...extras.map((path) => `${codeOf(path)} || "none"`), codeOf(id)];
  return `${codeOf(user)} && [${items.join(", ")}]`;
}

function codeOf(path: string): string {
  return path.replaceAll(".", "?.").replace("context?.", "context.");
}

function valueAt(roots: Roots, path: string): unknown {
  return path.split(".").reduce<unknown>(propertyOf, roots);
}

function isValue(value: unknown): boolean {
  return !isAbsent(value) && typeof value !== "function" && typeof value !== "boolean";
}
