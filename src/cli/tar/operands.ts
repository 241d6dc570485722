// The names of a command, from its arguments and its lists, each with the positional options that hold for it.
import { closeSync, fstatSync, openSync } from "node:fs";
import { Exclusions } from "../../disk/exclusions.js";
import { concatBytes, NO_BYTES } from "../../format/bytes.js";
import { decodeName } from "../../format/names.js";
import { readSomeSync } from "../../os/blocking.js";
import { failure, hasErrno } from "../../os/errors.js";
import { systemPath } from "../../os/paths.js";
import type { MatchOptions } from "../../select/matcher.js";
import { unquoteName } from "../../select/unquote.js";
import { Fatal, UsageError } from "./errors.js";
import { IS_UTF_16, isUtf16 } from "./list-faults.js";
import { type Argument, readArguments, splitWords } from "./options/words.js";
import type { Output } from "./output.js";

export type Operand = Argument;

/** What the positional options so far come to. */
export class NameContext {
  /** Where -C has led: "" is the current directory. */
  folder = "";
  readonly exclusions = new Exclusions();
  recurses = true;
  unquotes = true;
  endsInNul = false;
  verbatim = false;
  /** Exclusions and members differ in their defaults for these two. */
  anchored: boolean | undefined;
  wildcards: boolean | undefined;
  ignoreCase = false;
  wildcardsMatchSlash = true;

  constructor(readonly output: Output) {}

  matchOptions(defaults: MatchOptions): MatchOptions {
    const { anchored = defaults.anchored, wildcards = defaults.wildcards, ignoreCase, wildcardsMatchSlash } = this;
    return { ...defaults, anchored, wildcards, ignoreCase, wildcardsMatchSlash, leadingDirectory: this.recurses };
  }
}

const NEWLINE = 0x0a;
const CHUNK_SIZE = 1 << 16;

export class Operands {
  /** While a name is in hand, this is as it stands at that name. */
  readonly context: NameContext;
  /** The lists that were read, by their identity, and where each was asked for. */
  private readonly lists = new Map<string, string>();

  constructor(
    private readonly operands: readonly Operand[],
    private readonly output: Output,
  ) {
    this.context = new NameContext(output);
  }

  /** Whether there may be several names. */
  get areSeveral(): boolean {
    const naming = this.operands.filter(({ option }) => !option?.place);
    return naming.length > 1 || naming[0]?.option?.names === "list";
  }

  /** Lists are read only as far as needed, so work can start while another program still writes one. */
  names(): Generator<string, void, void> {
    return this.expand(this.operands, "command line");
  }

  /** When storing, an option after the last name has had no effect, which is surely not what was meant. */
  reportIdleOptions(): void {
    const last = this.operands.findLastIndex(({ option }) => !option?.place);
    const idle = last < 0 ? [] : this.operands.slice(last + 1);
    if (idle.length === 0) return;
    this.output.error(
      "The following options were used after any non-optional arguments in archive create or update mode.  " +
        "These options are positional and affect only arguments that follow them.  Please, rearrange them properly.",
    );
    for (const { option, value } of idle) {
      const name = option?.short === "C" ? "-C" : `--${option?.long?.[0] ?? ""}`;
      this.output.error(`${name}${value === undefined ? "" : ` ${this.output.quote.inSentence(value)}`} has no effect`);
    }
  }

  private *expand(operands: Iterable<Operand>, origin: string): Generator<string, void, void> {
    const { context } = this;
    for (const { option, value = "" } of operands) {
      if (option?.place) option.place(context, value);
      else if (option?.names === "list") yield* this.readList(value, origin);
      else yield context.unquotes ? unquoteName(value) : value;
    }
  }

  private *readList(path: string, origin: string): Generator<string, void, void> {
    const { context, output } = this;
    const fd = this.openList(path, origin);
    if (fd === undefined) return;
    const { verbatim } = context;
    const onNul = (): void =>
      output.warn("filename-with-nuls", output.about(path, "file name read contains nul character"));
    let number = 0;
    try {
      for (const line of readLines(fd, path, context.endsInNul, { onNul, beforeRead: () => output.flush() })) {
        number++;
        if (line === "") continue;
        const name = !verbatim && context.unquotes ? unquoteName(line) : line;
        if (verbatim || !/^\s*-/.test(name)) yield name;
        else yield* this.expand(this.optionsIn(name, `${path}:${number}`), path);
      }
    } finally {
      if (fd !== 0) closeSync(fd);
    }
  }

  private openList(path: string, origin: string): number | undefined {
    if (path === "-") return 0;
    let fd: number;
    try {
      fd = openSync(systemPath(path), "r");
    } catch (cause) {
      throw failure(hasErrno(cause, "EACCES") ? "open" : "stat", cause, { path });
    }
    const { dev, ino } = fstatSync(fd, { bigint: true });
    const earlier = this.lists.get(`${dev}:${ino}`);
    this.lists.set(`${dev}:${ino}`, earlier ?? origin);
    if (earlier === undefined) return fd;
    closeSync(fd);
    this.output.error(`${path}: file list requested from ${origin} already read from ${earlier}`);
    return undefined;
  }

  private optionsIn(line: string, place: string): Operand[] {
    const words = splitWords(line);
    if (!words) throw new Fatal(`cannot split string '${line}': missing closing quote`);
    try {
      const found = [...readArguments(words)];
      if (!found.some(({ option }) => option?.set)) return found;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
    this.output.error(`${place}: unrecognized option`);
    return [];
  }
}

/** A list that turns out to have a NUL in it is read as one whose names end in NUL. */
function* readLines(
  fd: number,
  path: string,
  endsInNul: boolean,
  { onNul, beforeRead }: Record<"onNul" | "beforeRead", () => void>,
): Generator<string, void, void> {
  const chunk = new Uint8Array(CHUNK_SIZE);
  let separator = endsInNul ? 0 : NEWLINE;
  let held = NO_BYTES;
  for (let isFirst = true, isLast = false; !isLast; isFirst = false) {
    beforeRead();
    const count = readChunk(fd, path, chunk);
    isLast = count === 0;
    // Its NULs would make each letter a name, "/" among them.
    if (isFirst && isUtf16(decodeName(chunk.subarray(0, count)))) throw new Fatal(`${path}: ${IS_UTF_16}`);
    held = concatBytes([held, isLast ? Uint8Array.of(separator) : chunk.subarray(0, count)]);
    for (let end = held.indexOf(separator); ; end = held.indexOf(separator)) {
      if (separator !== 0 && held.subarray(0, end < 0 ? undefined : end).includes(0)) {
        onNul();
        separator = 0;
        continue;
      }
      if (end < 0) break;
      yield decodeName(held.subarray(0, end));
      held = held.subarray(end + 1);
    }
  }
}

export function readChunk(fd: number, path: string, chunk: Uint8Array): number {
  try {
    return readSomeSync(fd, chunk);
  } catch (cause) {
    throw failure("read", cause, { path });
  }
}
