import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { isatty } from "node:tty";
import { throwIfAborted } from "../../format/error.js";
import type { Screen } from "./screen.js";

/** Whether a person is there to answer. */
export function canAsk(): boolean {
  return isatty(0) && isatty(2);
}

/** The line that is typed in answer, or `undefined` at the end of input. A `secret` is not shown. */
export async function ask(screen: Screen, question: string, { secret = false } = {}): Promise<string | undefined> {
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  // As a terminal, readline turns the echo off and does its own, into `silence`.
  const lines = createInterface({ input: process.stdin, output: silence, terminal: secret, signal: screen.signal });
  lines.on("SIGINT", () => process.kill(process.pid, "SIGINT"));
  screen.tell(question);
  try {
    const answer = await lines[Symbol.asyncIterator]().next();
    if (secret || answer.done) screen.tell("\n");
    throwIfAborted(screen.signal);
    return answer.done ? undefined : answer.value;
  } finally {
    lines.close();
  }
}
