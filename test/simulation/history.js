// Tells what happened in a world, one line for each thing, in order.
import { nameOfEvent } from "./checks/answers.js";

export function historyOf(world) {
  const { faults, switches } = world.plan;
  const settings = { ...world.plan, calls: undefined, faults: undefined, switches: undefined };
  // The library's own names for owners are random.
  const owners = [...new Set(world.requests.map(({ owner }) => owner))];
  const nameOfOwner = (owner) => `owner${owners.indexOf(owner) + 1}`;
  const lines = [
    ...faults.map(lineOfFault),
    ...switches.map(({ at, server, mode }) => [at, "MODE", `${nameOfServer(server)}: ${mode}`]),
    ...world.calls.flatMap(linesOfCall),
    ...[...new Set(world.calls.map(({ events }) => events))].flatMap((events) =>
      events.map(lineOfEvent),
    ),
    ...[...world.requests, ...world.copies].flatMap((it) =>
      linesOfRequest(it, nameOfOwner(it.owner)),
    ),
    ...world.store.locks
      .filter(({ endedBy }) => endedBy === "expiry")
      .map((it) => [it.until, "store", `the lock of ${nameOfOwner(it.owner)} expires`]),
    ...world.database.payments.map(({ call, committedAt }) => [
      committedAt,
      "database",
      `commits the payment of ${call.name}`,
    ]),
    ...world.drains.flatMap(linesOfDrain),
  ];
  const text = lines
    .filter(([at]) => at < Infinity)
    .sort(([a], [b]) => a - b)
    .map(
      ([at, where, what]) =>
        `${String(Math.floor(at)).padStart(6)} ms  ${where.padEnd(8)}  ${what}`,
    );
  return [JSON.stringify(settings), ...text].join("\n");
}

function nameOfServer(id) {
  return id === undefined ? "every server" : `server ${id}`;
}

function lineOfFault({ at, kind, server, lastsMs, mishaps, method }) {
  const whom = nameOfServer(server);
  const what = {
    "data loss": "the store loses its data",
    death: `${whom} dies`,
    freeze: `${whom} is frozen for ${lastsMs} ms`,
    drain: `${whom} is to drain`,
    network: `${method ?? "requests"} of ${whom} for ${lastsMs} ms: ${mishaps?.join(", ")}`,
  };
  return [at, "FAULT", what[kind]];
}

function linesOfCall(call) {
  const { name, user, cents, guardedBy, refusal, planned } = call;
  const where = `server ${call.server.id}`;
  const reason = refusal ? ` (${refusal.reason ?? refusal.code})` : "";
  return [
    [
      call.startedAt,
      where,
      `${name} begins: ${user} pays ${cents}${planned.transaction ? `, and ${planned.transaction}` : ""}`,
    ],
    [call.ranAt, where, `${name} runs${guardedBy === "store" ? "" : ` under "${guardedBy}"`}`],
    ...call.statements.map(({ at, state }) => [at, "database", `answers ${name}: ${state}`]),
    [call.lostAt, where, `${name} is told that its lock is lost`],
    [call.endedAt, where, `${name} ends with "${call.result}"`],
    [call.answeredAt, where, `${name} is answered "${call.answer}"${reason}`],
  ];
}

function lineOfEvent({ at, event }) {
  const { name, server } = event.context.call;
  return [
    at,
    `server ${server.id}`,
    `${name} emits ${nameOfEvent(event)}${event.cause ? `: ${event.cause.message}` : ""}`,
  ];
}

function linesOfRequest(request, owner) {
  const { method, user, record, mishap, answer } = request;
  const where = `server ${request.server.id}`;
  const name = `${method}(${user}, ${owner}${record ? `, a record for ${record.ttlMs} ms` : ""})`;
  const reply = answer?.state ?? answer ?? "done";
  if (request.isCopy) return [[request.landedAt, "store", `  gets a copy of ${name}: ${reply}`]];
  return [
    [request.sentAt, where, `  sends ${name}${mishap ? ` [${mishap}]` : ""}`],
    [request.landedAt, "store", `  gets ${name}: ${reply}`],
    [request.heardAt, where, `  hears of ${name}: ${request.hasFailed ? "an error" : reply}`],
  ];
}

function linesOfDrain({ server, askedAt, answeredAt, isDone }) {
  return [
    [askedAt, `server ${server.id}`, "begins to drain"],
    [answeredAt, `server ${server.id}`, `the drain answers ${isDone}`],
  ];
}
