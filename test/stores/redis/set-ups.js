// The recommended clients. failover.test.js runs them under ioredis 5 and 6.

export function sentinelClient({ Redis }, sentinels) {
  const redis = new Redis({
    sentinels, // [{ host, port }, …]
    name: "main",
    failoverDetector: true, // leave the old primary as soon as a Sentinel names a new one
    disconnectTimeout: 100, // a frozen primary never closes its side
    sentinelCommandTimeout: 500, // ask the next Sentinel if one is frozen
    sentinelReconnectStrategy: () => 1000, // listen again soon after a Sentinel restarts
  });
  return redis;
}

export function clusterClient({ Cluster }, nodes) {
  const redis = new Cluster(nodes, {
    slotsRefreshInterval: 1000, // a frozen primary sends no redirection, so ask the others
    redisOptions: { disconnectTimeout: 100 }, // and it never closes its side
  });
  return redis;
}
