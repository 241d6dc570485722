// Stands between a client and the S3 server, notes each request, and spoils those that a test picks.
import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export type Fault =
  /** Answers with this status and S3 error code, without asking the server. */
  | { status: number; code?: string }
  /** Closes the connection without asking the server. */
  | "cut request"
  /** Lets the server do the work, then closes the connection. */
  | "lose answer"
  /** Closes the connection in the middle of the answer's body. */
  | "cut answer"
  | "change a byte"
  | "drop range"
  | "hang";

/**
 * A request is known by a line such as "GET /bucket/key?x-id=GetObject bytes=0-9". The proxy runs in this process, so
 * a command that uses it must be started with `spawn`: `spawnSync` would block it.
 */
export async function faultProxy(endpoint: string) {
  const requests: string[] = [];
  const rules: { pattern: RegExp; fault: Fault; left: number; met: () => void }[] = [];

  async function relay(request, response) {
    const { method, url, headers } = request;
    const line = [method, url, headers.range].filter(Boolean).join(" ");
    requests.push(line);
    const rule = rules.find(({ pattern, left }) => left > 0 && pattern.test(line));
    if (rule) rule.left--;
    const body = await buffer(request);
    const fault = rule?.fault;
    rule?.met();

    if (fault === "hang") return;
    if (fault === "cut request") return response.destroy();
    if (typeof fault === "object") {
      const error = fault.code && `<Error><Code>${fault.code}</Code><Message>Made to fail</Message></Error>`;
      return response.writeHead(fault.status).end(error);
    }
    if (fault === "change a byte") body[body.length >> 1] ^= 1;
    const [answer] = await once(
      httpRequest(endpoint, { method, path: url, headers, agent: false }).end(body),
      "response",
    );
    const content = await buffer(answer);
    if (fault === "lose answer") return response.destroy();
    if (fault === "drop range") delete answer.headers["content-range"];
    response.writeHead(answer.statusCode, answer.headers);
    if (fault === "cut answer") response.write(content.subarray(0, content.length >> 1), () => response.destroy());
    else response.end(content);
  }

  const server = createServer((request, response) => void relay(request, response).catch(() => response.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    requests,
    count: (pattern: RegExp) => requests.filter((line) => pattern.test(line)).length,
    /** Spoils the next `times` requests that match. Settles when the first has come. */
    spoil: (pattern: RegExp, fault: Fault, times = 1) =>
      new Promise<void>((met) => rules.push({ pattern, fault, left: times, met })),
  };
}
