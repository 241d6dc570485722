import { invalid } from "../../format/error.js";
import { formatSize } from "../../select/size.js";
import type { NewFile } from "../../store/store.js";
import { createEncryptor } from "../age/index.js";
import { volumeCapacity } from "../parity/index.js";

/** Below this, too little of a volume would be left for files. */
const SMALLEST_CAPACITY = 32 << 10;

export interface ProtectionChoice {
  readonly name: string;
  readonly maxSize: number;
  readonly parity: number;
  readonly recipients: readonly string[];
  readonly passphrase: string | undefined;
}

/** What lies between a volume's own bytes and its store. */
export interface Protection {
  readonly encrypts: boolean;
  /** Is the same for two runs if their volumes can be in one set. */
  readonly settings: string;
  /** The most that a volume may have, for all files to stay within the cap. */
  readonly capacity: number;
  /** The most that encryption adds to a volume. */
  readonly overhead: number;
  wrap(file: NewFile): Promise<NewFile>;
  /** For what names files, outside a volume. */
  seal(bytes: Buffer): Promise<Buffer>;
}

export async function chooseProtection(choice: ProtectionChoice): Promise<Protection> {
  const { name, maxSize, parity, recipients, passphrase } = choice;
  const storedCapacity = parity === 0 ? maxSize : volumeCapacity(maxSize, { name, count: parity });
  const encrypts = recipients.length > 0 || passphrase !== undefined;
  const encryptor = encrypts ? await createEncryptor({ recipients, passphrase }) : undefined;
  const capacity = encryptor?.capacity(storedCapacity) ?? storedCapacity;
  if (capacity < SMALLEST_CAPACITY) {
    throw invalid(`so many recipients leave no room in volumes of ${formatSize(maxSize)}`, "Raise --max-size.");
  }
  return {
    encrypts,
    settings: JSON.stringify([parity, passphrase !== undefined, recipients.toSorted()]),
    capacity,
    overhead: storedCapacity - capacity,
    wrap: (file) => encryptor?.wrap(file) ?? Promise.resolve(file),
    seal: async (bytes) => (encryptor ? Buffer.from(await encryptor.seal(bytes)) : bytes),
  };
}
