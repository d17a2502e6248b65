export function post(url, body, headers, signal) {
  return fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(typeof body === "string" ? { query: body } : body),
    signal,
  });
}

/** The body of a GraphQL response, which must have come with status 200. */
export async function query(...args) {
  const response = await post(...args);
  if (response.status !== 200) throw new Error(`HTTP ${response.status}: ${await response.text()}`);
  return response.json();
}
