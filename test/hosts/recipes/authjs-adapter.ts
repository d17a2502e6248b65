import type { Adapter, AdapterSession, AdapterUser } from "@auth/express/adapters";

/** Stands in for Auth.js's database, as far as an OAuth sign-in needs one. */
export function memoryAdapter(): Adapter {
  const users = new Map<string, AdapterUser>();
  const accounts = new Map<string, AdapterUser>();
  const sessions = new Map<string, AdapterSession>();
  return {
    createUser: (user) => users.set(user.id, user).get(user.id)!,
    getUser: (id) => users.get(id) ?? null,
    getUserByEmail: () => null,
    updateUser: ({ id }) => users.get(id)!,
    linkAccount({ provider, providerAccountId, userId }) {
      accounts.set(`${provider} ${providerAccountId}`, users.get(userId)!);
      return Promise.resolve();
    },
    getUserByAccount: ({ provider, providerAccountId }) =>
      accounts.get(`${provider} ${providerAccountId}`) ?? null,
    createSession: (session) =>
      sessions.set(session.sessionToken, session).get(session.sessionToken)!,
    getSessionAndUser(token) {
      const session = sessions.get(token);
      return session ? { session, user: users.get(session.userId)! } : null;
    },
    updateSession: () => null,
    deleteSession: async (token) => void sessions.delete(token),
  };
}
