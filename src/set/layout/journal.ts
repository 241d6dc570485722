// The journal: a note beside an unfinished set, from before its first volume until its last file is in place.
import { isCount } from "../../format/count.js";
import { isRecoverable } from "../../format/error.js";
import { readWhole, writeWhole } from "../../store/files.js";
import type { Store } from "../../store/store.js";
import { isFlag, isText, parseJson, shape } from "./json.js";
import { WORK_NAMES } from "./names.js";
import { SET_FACTS, type SetFacts } from "./volume-index.js";

export interface Journal extends SetFacts {
  /** Whether the new files wait in the staging folder, because another set has the name. */
  staged: boolean;
  /** Whether that other set's files have been removed. */
  cleared: boolean;
  /** Stands for the settings that a resumed run must share. */
  settings: string;
  /** How many volumes have been handed to the caller's hook. */
  delivered: number;
}

const isJournal = shape<Journal>({
  ...SET_FACTS,
  staged: isFlag,
  cleared: isFlag,
  settings: isText,
  delivered: isCount,
});

export async function readJournal(store: Store, set: string): Promise<Journal | undefined> {
  const name = WORK_NAMES.journal(set);
  if (!(await store.list(name)).includes(name)) return undefined;
  try {
    return parseJson(await readWhole(store, name), isJournal, "the journal");
  } catch (error) {
    // Without a sound journal, whatever is there counts as a set that must not be lost.
    if (isRecoverable(error)) return undefined;
    throw error;
  }
}

export function writeJournal(store: Store, set: string, journal: Journal): Promise<void> {
  return writeWhole(store, WORK_NAMES.journal(set), Buffer.from(JSON.stringify(journal)));
}
