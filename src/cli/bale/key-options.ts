// Keys and passphrases, from files and from the terminal. A passphrase is never an argument: others could read it.
import { parseKeyFile, parsePassphraseFile } from "../../set/age/index.js";
import type { KeyOptions } from "../../set/read/keys.js";
import type { OptionSpec } from "../option-table.js";
import type { Arguments } from "./arguments.js";
import { readOptionFile } from "./option-files.js";
import type { Screen } from "./screen.js";
import { ask, canAsk } from "./terminal.js";

export const KEYS: readonly OptionSpec[] = [
  { long: ["identity"], short: "i", value: "FILE", help: "open an encrypted set with the age secret keys in FILE" },
  { long: ["passphrase"], help: "use a passphrase, typed on the terminal" },
  {
    long: ["passphrase-file"],
    value: "FILE",
    help: "use the first line of FILE as the passphrase; - is standard input",
  },
];

export function keysIn(path: string): string[] {
  return parseKeyFile(readOptionFile(path), path);
}

/** A `new` passphrase is typed twice. One that is `needed` is asked for even without --passphrase. */
export type KeyUse = "new" | "needed" | "optional";

export function keyOptions(args: Arguments, screen: Screen, use: KeyUse): KeyOptions {
  const identities = args.all("identity").flatMap(keysIn);
  const file = args.text("passphrase-file");
  if (file !== undefined) return { identities, passphrase: parsePassphraseFile(readOptionFile(file), file) };
  if (args.has("passphrase") && !canAsk()) {
    throw args.wrong("--passphrase needs a terminal", "Use --passphrase-file FILE in a script.");
  }
  const asks = args.has("passphrase") || (use === "needed" && canAsk());
  return { identities, passphrase: asks ? () => askPassphrase(args, screen, use === "new") : undefined };
}

async function askPassphrase(args: Arguments, screen: Screen, isNew: boolean): Promise<string> {
  const passphrase = (await ask(screen, "Passphrase: ", { secret: true })) ?? "";
  if (isNew && passphrase !== "" && passphrase !== (await ask(screen, "Once more: ", { secret: true }))) {
    throw args.wrong("the two passphrases differ", "Nothing was written.");
  }
  return passphrase;
}
