// Watches the archive's bytes go by, for --checkpoint, --totals and --progress.
import { fstatSync, openSync } from "node:fs";
import { encodeName } from "../../format/names.js";
import type { Awaitable } from "../../format/stream.js";
import { timeFromDate } from "../../format/time.js";
import type { Meter } from "../../medium/records.js";
import { waitBriefly } from "../../os/blocking.js";
import { writeFullySync } from "../../os/io.js";
import { Pace } from "../../os/pace.js";
import { formatSize } from "../../select/size.js";
import { strftime } from "../strftime.js";
import type { CheckpointAction } from "./checkpoint-actions.js";
import { commonVariables, runCommand } from "./children.js";
import { type Output, STDERR } from "./output.js";
import { isReading, type Settings } from "./settings.js";

type Direction = "read" | "write";

const TOTAL_LABELS = ["Total bytes read", "Total bytes written", "Total bytes deleted"];
const CANONICAL_FORMAT = "%{%Y-%m-%d %H:%M:%S}t: %ds, %{read,wrote}T%*\r";
const PROGRESS_MILLISECONDS = { terminal: 250, log: 5000 };

export class Monitor {
  readonly bytes = { read: 0, write: 0 };
  /** For --progress. */
  members = 0;
  /** The name of the volume in hand. */
  archive: string;

  private readonly started = process.uptime();
  private readonly pace = new Pace();
  private records = 0;
  private tty: number | null | undefined;
  private progress: { timer: NodeJS.Timeout; isOnTerminal: boolean } | undefined;
  /** The signals that a checkpoint waits for, and what goes on when one comes. */
  private readonly awaited = new Map<NodeJS.Signals, { hasCome: boolean; resume?: () => void }>();

  constructor(
    private readonly settings: Settings,
    private readonly output: Output,
  ) {
    this.archive = settings.archives[0] ?? "-";
    for (const signal of settings.totalsSignals) process.on(signal, () => this.printTotals());
    for (const action of settings.checkpointActions) if (action.kind === "wait") this.listenFor(action.signal);
    if (settings.progress) {
      const isOnTerminal = fstatSync(STDERR).isCharacterDevice();
      const interval = PROGRESS_MILLISECONDS[isOnTerminal ? "terminal" : "log"];
      this.progress = {
        isOnTerminal,
        timer: setInterval(() => this.showProgress(isOnTerminal ? "\r" : "\n"), interval).unref(),
      };
    }
  }

  /** `undefined` if nobody is watching. */
  meter(direction: Direction): Meter | undefined {
    const { checkpoint, totals, totalsSignals, progress, recordSize } = this.settings;
    if (checkpoint === 0 && !totals && totalsSignals.size === 0 && !progress) return undefined;
    return {
      recordSize: checkpoint > 0 || totals ? recordSize : undefined,
      before: () => {
        if (checkpoint > 0 && ++this.records % checkpoint === 0) return this.act(direction);
        return this.pace.due ? this.pace.rest() : undefined;
      },
      count: (length) => (this.bytes[direction] += length),
    };
  }

  async finish(): Promise<void> {
    const { settings, progress } = this;
    // A signal that has just come is heard only when the event loop turns.
    if (settings.totalsSignals.size > 0) await this.pace.rest();
    if (this.records >= settings.checkpoint && this.records > 0) {
      const ttyout = settings.checkpointActions.find((action) => action.kind === "ttyout");
      if (ttyout?.format.match(/\r|%c/)) this.writeToTty(`${" ".repeat(columns() - 1)}\r`);
    }
    clearInterval(progress?.timer);
    if (progress) this.showProgress("\n");
    if (settings.totals) this.printTotals();
  }

  private async act(direction: Direction): Promise<void> {
    for (const action of this.settings.checkpointActions) {
      const waiting = this.perform(action, direction);
      if (waiting) await waiting;
    }
    if (this.settings.totalsSignals.size > 0) await this.pace.rest();
  }

  private perform(action: CheckpointAction, direction: Direction): Awaitable<void> {
    const { output } = this;
    output.flush();
    switch (action.kind) {
      case "dot":
        output.list(".");
        return output.flush();
      case "bell":
        return this.writeToTty("\x07");
      case "echo": {
        const format = action.format ?? `${direction === "read" ? "Read" : "Write"} checkpoint %u`;
        return output.say(this.expand(format, direction, output.program.length + 2));
      }
      case "ttyout":
        return this.writeToTty(this.expand(action.format, direction));
      case "exec":
        runCommand(action.command, { ...commonVariables(this.settings, this.archive), TAR_CHECKPOINT: this.records });
        return undefined;
      case "sleep":
        return waitBriefly(action.seconds * 1000);
      case "totals":
        return this.printTotals();
      case "wait":
        return this.waitFor(action.signal);
    }
  }

  /** From the start, since the signal may come at any time, and without a listener SIGUSR1 starts Node's debugger. */
  private listenFor(signal: NodeJS.Signals): void {
    if (this.awaited.has(signal)) return;
    const state: { hasCome: boolean; resume?: () => void } = { hasCome: false };
    this.awaited.set(signal, state);
    process.on(signal, () => {
      state.hasCome = true;
      state.resume?.();
    });
  }

  private async waitFor(signal: NodeJS.Signals): Promise<void> {
    const state = this.awaited.get(signal);
    if (!state) return;
    // A listener alone does not keep the process alive.
    const alive = setInterval(() => undefined, 2 ** 30);
    if (!state.hasCome) await new Promise<void>((resolve) => (state.resume = resolve));
    state.hasCome = false;
    clearInterval(alive);
  }

  private expand(format: string, direction: Direction, column = 0): string {
    let text = "";
    for (const [whole, argument, letter] of format
      .replace(/%[%c]/g, (code) => (code === "%c" ? CANONICAL_FORMAT : code))
      .matchAll(/%(?:\{([^}]*)\})?(.)|[^%]+|%/gs)) {
      if (letter === "u") text += String(this.records);
      else if (letter === "s") text += direction;
      else if (letter === "d") text += this.seconds.toFixed(0);
      else if (letter === "t") text += strftime(argument ?? "%c", timeFromDate(new Date()));
      else if (letter === "T") text += this.totals(argument?.split(",") ?? ["R", "W", "D"]).join(", ");
      else if (letter === "*")
        text = text.padEnd((argument === undefined ? columns() : Math.min(Number(argument), 1 << 12)) - column);
      else text += whole;
    }
    return text;
  }

  private get seconds(): number {
    return process.uptime() - this.started;
  }

  private totals([read, written, deleted]: readonly (string | undefined)[]): string[] {
    const { bytes, settings } = this;
    const line = (label: string | undefined, count: number): string =>
      `${label ? `${label}: ` : ""}${count} (${roughly(count)}, ${roughly(count / this.seconds)}/s)`;
    const wholeRecords = Math.ceil(bytes.read / settings.recordSize) * settings.recordSize;
    if (isReading(settings)) return [line(read, wholeRecords)];
    if (settings.operation !== "delete") return [line(written, bytes.write)];
    const gone = Math.max(0, wholeRecords - bytes.write);
    return [line(read, wholeRecords), line(written, bytes.write), `${deleted ? `${deleted}: ` : ""}${gone}`];
  }

  private printTotals(): void {
    this.output.tell(`${this.totals(TOTAL_LABELS).join("\n")}\n`);
  }

  private showProgress(ending: string): void {
    const bytes = isReading(this.settings) ? this.bytes.read : this.bytes.write;
    const members = `${this.members} member${this.members === 1 ? "" : "s"}`;
    const line = `${this.output.program}: ${members}, ${formatSize(bytes)}, ${formatSize(bytes / this.seconds)}/s`;
    this.output.tell(line + (this.progress?.isOnTerminal ? "\x1b[K" : "") + ending);
  }

  private writeToTty(text: string): void {
    try {
      if (this.tty === undefined) this.tty = openSync("/dev/tty", "w");
      if (this.tty !== null) writeFullySync(this.tty, encodeName(text));
    } catch {
      // Without a terminal there is nobody to show it to.
      this.tty = null;
    }
  }
}

function columns(): number {
  return Math.min(Number(process.env.COLUMNS), 1 << 12) || 80;
}

/** As GNU tar abbreviates a size: rounded up, and with a decimal below 10. */
function roughly(bytes: number): string {
  let amount = bytes;
  let unit = 0;
  for (; Math.ceil(amount) >= 1024; unit++) amount /= 1024;
  if (unit === 0) return `${Math.ceil(amount)}B`;
  const tenths = Math.ceil(amount * 10) / 10;
  return `${tenths < 10 ? tenths.toFixed(1) : Math.ceil(amount)}${"KMGTPE".charAt(unit - 1)}iB`;
}
