import { unquoteName } from "../../select/unquote.js";
import { fail, toCount, toSignal } from "./options/values.js";

export type CheckpointAction =
  | { kind: "bell" | "dot" | "totals" }
  | { kind: "echo"; format?: string }
  | { kind: "ttyout"; format: string }
  | { kind: "exec"; command: string }
  | { kind: "sleep"; seconds: number }
  | { kind: "wait"; signal: NodeJS.Signals };

export function parseCheckpointAction(text: string): CheckpointAction {
  if (text === "." || text === "dot") return { kind: "dot" };
  if (text === "bell" || text === "totals" || text === "echo") return { kind: text };
  const [, kind, argument = ""] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  const unquoted = unquoteName(argument.replace(/^(["'])(.*)\1$/s, "$2"));
  if (kind === "echo" || kind === "ttyout") return { kind, format: unquoted };
  if (kind === "exec") return { kind, command: unquoted };
  if (kind === "sleep") return { kind, seconds: toCount(argument) ?? fail(`${text}: not a valid timeout`) };
  if (kind === "wait") return { kind, signal: toSignal(argument) };
  return fail(`${text}: unknown checkpoint action`);
}
