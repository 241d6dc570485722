// The options that say what to print.
import { parseCheckpointAction } from "../checkpoint-actions.js";
import { QUOTING_STYLES } from "../../quoting.js";
import { type Settings, VERBOSE_WARNINGS, WARNINGS } from "../settings.js";
import { option, type TarOptionGroup } from "./spec.js";
import { choose, fail, toCount, toSignal } from "./values.js";

const DEFAULT_CHECKPOINT = 10;

function setWarning({ warnings }: Settings, text: string): void {
  if (text === "none") return warnings.clear();
  const isOff = text.startsWith("no-");
  const chosen = choose("--warning", isOff ? text.slice("no-".length) : text, ["all", ...WARNINGS]);
  for (const warning of chosen === "all" ? WARNINGS : [chosen]) warnings[isOff ? "delete" : "add"](warning);
}

function setQuotingStyle(settings: Settings, text: string): void {
  if (text === "help") settings.information = "quoting-styles";
  else {
    const unknown = `Unknown quoting style '${text}'. Try 'tar --quoting-style=help' to get a list.`;
    settings.quotingStyle = QUOTING_STYLES.find((style) => style === text) ?? fail(unknown);
  }
}

function setCheckpoint(settings: Settings, text: string, isGiven: boolean): void {
  const isDot = text.startsWith(".");
  if (isDot) settings.checkpointActions.push({ kind: "dot" });
  const count = isGiven ? toCount(text.slice(isDot ? 1 : 0) || "0") : DEFAULT_CHECKPOINT;
  settings.checkpoint = count ?? fail("--checkpoint value is not an integer");
}

export const REPORT_OPTIONS: readonly TarOptionGroup[] = [
  {
    title: "Reports",
    options: [
      option(
        "-v --verbose",
        "name each member; twice, list it in full; three times, with its attributes",
        (settings) => {
          settings.verbose++;
          for (const warning of VERBOSE_WARNINGS) settings.warnings.add(warning);
        },
      ),
      option("--index-file=FILE", "write that listing to FILE", (settings, file) => (settings.indexFile = file)),
      option("-R --block-number", "start each line with the member's block in the archive", { blockNumbers: true }),
      option("--full-time", "list times to the nanosecond", { fullTime: true }),
      option("--utc", "list in full, with times in UTC", { utc: true }),
      option("--show-transformed-names --show-stored-names", "list names as renamed", { showTransformed: true }),
      option("--show-omitted-dirs", "name the directories that are passed over", { showOmitted: true }),
      option(
        "--quoting-style=STYLE",
        `quote names as ${QUOTING_STYLES.join(", ")} (default: escape)`,
        setQuotingStyle,
        QUOTING_STYLES,
      ),
      option("--quote-chars=TEXT", "quote the characters of TEXT too", ({ quoteChars }, text) => {
        for (const character of text) quoteChars.add(character);
      }),
      option("--no-quote-chars=TEXT", "take that back", ({ quoteChars }, text) => {
        for (const character of text) quoteChars.delete(character);
      }),
      option(
        "--warning=KEYWORD",
        "switch a kind of warning on, or with no-KEYWORD off; also all and none",
        setWarning,
        ["all", "none", ...WARNINGS],
      ),
      option("--progress", "show on standard error how far the work is", { progress: true }),
      option(
        "--totals[=SIGNAL]",
        "tell how many bytes passed: at the end, or on HUP, INT, QUIT, USR1 or USR2",
        (settings, text, isGiven) => {
          if (isGiven) settings.totalsSignals.add(toSignal(text));
          else settings.totals = true;
        },
      ),
      option("--checkpoint[=N]", "act at every Nth record (default: 10), by default with a message", setCheckpoint),
      option(
        "--checkpoint-action=ACTION",
        "act by bell, dot, echo[=FORMAT], exec=COMMAND, sleep=SECONDS, totals, ttyout=FORMAT or wait=SIGNAL",
        (settings, text) => {
          settings.checkpointActions.push(parseCheckpointAction(text));
          settings.checkpoint ||= DEFAULT_CHECKPOINT;
        },
      ),
    ],
  },
  {
    title: "About this command",
    options: [
      option("-? --help", "print this help", { information: "help" }),
      option("--usage", "print the options without their descriptions", { information: "usage" }),
      option("--version", "print the version", { information: "version" }),
      option("--show-defaults", "print the built-in defaults", { information: "defaults" }),
      option("--show-snapshot-field-ranges", "print the limits of the numbers in snapshot files", {
        information: "snapshot-ranges",
      }),
    ],
  },
];
