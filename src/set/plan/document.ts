// A plan's text as TOML, and the line of any key in it.
import type { parse as parseToml } from "smol-toml";
import { ArchiveError } from "../../format/error.js";
import { decodeText } from "../../select/text-list.js";

export type Table = Record<string, unknown>;
export type KeyPath = readonly string[];

export function isTable(value: unknown): value is Table {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

export class PlanDocument {
  private constructor(
    readonly path: string,
    readonly root: Table,
    private readonly lines: readonly string[],
    private readonly parse: typeof parseToml,
  ) {}

  static async from(bytes: Uint8Array, path: string): Promise<PlanDocument> {
    const { parse, TomlError } = await import("smol-toml");
    const lines = decodeText(bytes, path).split(/\r\n?|\n/);
    try {
      return new PlanDocument(path, parse(lines.join("\n")), lines, parse);
    } catch (error) {
      if (!(error instanceof TomlError)) throw error;
      const cause = error.message.replace(/^Invalid TOML document: |\n.*/gs, "");
      throw new ArchiveError("BALE_INVALID_ARGUMENT", `this is not TOML: ${cause}`, {
        path: `${path}:${error.line}`,
        nextStep: adviceOn(lines[error.line - 1] ?? ""),
      });
    }
  }

  mistake(keys: KeyPath, reason: string, nextStep?: string): ArchiveError {
    const path = keys.length > 0 ? `${this.path}:${this.lineOf(keys)}` : this.path;
    return new ArchiveError("BALE_INVALID_ARGUMENT", reason, { path, nextStep });
  }

  /** Runs `read`, and blames a key for whatever that refuses. */
  at<T>(keys: KeyPath, read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw this.blame(keys, error);
    }
  }

  blame(keys: KeyPath, error: unknown): unknown {
    return error instanceof ArchiveError
      ? this.mistake(keys, `${keys.at(-1) ?? ""}: ${error.reason}`, error.nextStep)
      : error;
  }

  /** The parser keeps no positions, so this looks for the shortest start of the text that has the key. */
  private lineOf(keys: KeyPath): number {
    let [low, high] = [1, this.lines.length];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const value = keys.reduce<unknown>((table, key) => valueIn(table, key), this.throughLine(middle));
      if (value === undefined) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The text up to the end of the statement that a line is in. */
  private throughLine(line: number): Table {
    for (let end = line; end < this.lines.length; end++) {
      try {
        return this.parse(this.lines.slice(0, end).join("\n"));
      } catch {
        // The statement goes on in the next line.
      }
    }
    return this.root;
  }
}

function valueIn(table: unknown, key: string): unknown {
  return isTable(table) && Object.hasOwn(table, key) ? table[key] : undefined;
}

function adviceOn(line: string): string | undefined {
  if (/[\u00a0\u2000-\u200b\u202f\ufeff]/.test(line))
    return "The line has a no-break or invisible space: type it anew.";
  if (line.startsWith("```")) return "Take out the lines with backticks.";
  if (/[\u2018\u2019\u201c\u201d]/.test(line)) return "Use straight quotes.";
  if (/"[^"]*\\/.test(line)) return "Put text that has backslashes in single quotes.";
  return /=\s*(?!true\b|false\b|\d+\s*(#|$))[^\s"'[{]/.test(line) ? 'Text goes in quotes, as in "4G".' : undefined;
}
