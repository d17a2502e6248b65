// A load of HTTP requests. Raw sockets keep it from taking a core away from the server and Redis.
import { once } from "node:events";
import { connect } from "node:net";
import { times } from "../test/support/wait.js";
import { RECEIPT, SOURCE, variablesOf } from "./workload.js";

export async function requestsPerSecond(port, { callers, size, ms }, mayBeRefused) {
  const start = performance.now();
  let count = 0;
  function call(user) {
    const body = JSON.stringify({ query: SOURCE, variables: variablesOf(user, size) });
    const request =
      `POST / HTTP/1.1\r\nhost: 127.0.0.1\r\nx-user: ${user}\r\nx-size: ${size}\r\n` +
      `content-type: application/json\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
    const socket = connect({ port, host: "127.0.0.1", noDelay: true }).setEncoding("latin1");
    let response = "";
    socket.write(request);
    socket.on("data", (chunk) => {
      response += chunk;
      if (!/\}\n(\r\n0\r\n\r\n)$|content-length[^]*\}\n$/i.test(response)) return;
      const isRight =
        response.includes(RECEIPT.id) || (mayBeRefused && response.includes("DUPLICATE"));
      if (!isRight) return socket.destroy(new Error(response));
      response = "";
      count++;
      if (performance.now() - start < ms) socket.write(request);
      else socket.end();
    });
    return once(socket, "close");
  }
  await Promise.all(times(callers, (i) => call(`user${i}`)));
  return count / ((performance.now() - start) / 1000);
}
