// Redis servers that fail over. Each group has a `primary` and its `replica`, the `addresses` that a
// client starts from, and two faults, which resolve once the group has promoted the replica.
import { clientOf, redisForTest } from "./stores.js";
import { times, until } from "./wait.js";

const SLOTS = 16384;
// No node is suspected until a test freezes one, so a starved machine causes no failover of its own.
const PATIENT_MS = 60_000;
const SUSPECT_AFTER_MS = 500;
const SYNC_AT_ONCE = "repl-diskless-sync-delay 0";

const addressOf = ({ port }) => ({ host: "127.0.0.1", port });
const onEach = (nodes, act) => Promise.all(nodes.map(act));
const untilEach = (nodes, check) => onEach(nodes, (node) => until(() => check(node)));

async function startNode(options) {
  const server = await redisForTest(options);
  return { ...server, admin: clientOf(server, { protocol: 2 }) };
}

function untilReplicating({ admin }) {
  return until(async () => (await admin.info("replication")).includes("master_link_status:up"));
}

/** One primary, one replica and one Sentinel, which knows them as "main". */
export async function startSentinelGroup() {
  const primary = await startNode({ config: SYNC_AT_ONCE });
  const replica = await startNode({ config: `replicaof 127.0.0.1 ${primary.port}` });
  await untilReplicating(replica);
  const sentinel = await startNode({
    isSentinel: true,
    config: `sentinel monitor main 127.0.0.1 ${primary.port} 1
      sentinel down-after-milliseconds main ${PATIENT_MS}
      sentinel failover-timeout main 3000`,
  });
  const ask = (...words) => sentinel.admin.call("SENTINEL", ...words);
  // Sentinel polls sooner, and does not stand still for 30 s after it was starved. Nor does it demote
  // the old primary, which would move even a client that follows no failover. Redis 6 lacks this.
  const periods = { "info-period": 100, "tilt-trigger": PATIENT_MS, "publish-period": PATIENT_MS };
  await ask("DEBUG", ...Object.entries(periods).flat()).catch(() => {});
  await until(async () => /master-link-status,ok/.test(await ask("REPLICAS", "main")));

  return {
    primary,
    replica,
    addresses: [addressOf(sentinel)],
    async freezePrimary() {
      primary.freeze();
      await ask("SET", "main", "down-after-milliseconds", SUSPECT_AFTER_MS);
      await sentinel.prints(/\+switch-master/);
      await ask("SET", "main", "down-after-milliseconds", PATIENT_MS);
    },
    async failOver() {
      // It refuses, or gives up half-way, while its news of the replica is stale.
      for (let epoch = 1; ; epoch++) {
        await until(() => ask("FAILOVER", "main").catch(() => false));
        const end = new RegExp(`new-epoch ${epoch}\\b[^]*?(switch-master|failover-abort)`);
        if ((await sentinel.prints(end))[1] === "switch-master") return;
      }
    },
  };
}

/** Three primaries and one replica. The other two primaries vote, and hold only one slot each. */
export async function startClusterGroup() {
  const config = `cluster-enabled yes
    cluster-node-timeout ${PATIENT_MS}
    cluster-require-full-coverage no
    cluster-replica-validity-factor 0
    ${SYNC_AT_ONCE}`;
  const nodes = await Promise.all(times(4, () => startNode({ config })));
  const [primary, replica, ...voters] = nodes;
  const others = [replica, ...voters];
  await primary.admin.cluster("ADDSLOTS", ...times(SLOTS, (slot) => slot).slice(voters.length));
  await onEach(voters, ({ admin }, slot) => admin.cluster("ADDSLOTS", slot));
  for (const [i, { admin }] of nodes.entries()) await admin.cluster("SET-CONFIG-EPOCH", i + 1);
  for (const [i, { admin }] of nodes.entries()) {
    await onEach(nodes.slice(0, i), ({ port }) => admin.cluster("MEET", "127.0.0.1", port));
  }
  const primaryId = await primary.admin.cluster("MYID");
  await until(() => replica.admin.cluster("REPLICATE", primaryId).catch(() => false));
  await untilReplicating(replica);
  await untilEach(nodes, async ({ admin }) => {
    const isUp = /state:ok[^]*slots_ok:16384/.test(await admin.cluster("INFO"));
    return isUp && (await admin.cluster("NODES")).includes(`slave ${primaryId}`);
  });

  const suspectAfter = (ms) =>
    onEach(others, ({ admin }) => admin.config("SET", "cluster-node-timeout", ms));
  const untilPromoted = () =>
    untilEach(others, async ({ admin }) =>
      (await admin.cluster("SLOTS")).some(([, , [, port]]) => port === replica.port),
    );
  return {
    primary,
    replica,
    addresses: nodes.map(addressOf),
    async freezePrimary() {
      primary.freeze();
      await suspectAfter(SUSPECT_AFTER_MS);
      await untilPromoted();
      await suspectAfter(PATIENT_MS);
    },
    async failOver() {
      await replica.admin.cluster("FAILOVER");
      await untilPromoted();
    },
  };
}
