import { ArchiveError } from "../../format/error.js";
import { readRange } from "../../store/files.js";
import type { StoredFile } from "../../store/store.js";
import { createDecryptor, type Decryptor, HEAD_SIZE, needsPassphrase } from "../age/index.js";

export interface KeyOptions {
  /** age secret keys, "AGE-SECRET-KEY-…", to open an encrypted set with. */
  identities?: readonly string[];
  /** The passphrase, or a function that is called for it once, if it turns out to be needed. */
  passphrase?: string | (() => Promise<string>);
}

/** Opens encrypted files. Nothing is loaded or asked for until the first is met. */
export class Keys {
  /** By whether the files are under a passphrase. */
  private readonly decryptors = new Map<boolean, Promise<Decryptor>>();
  private passphraseGiven: Promise<string | undefined> | undefined;

  constructor(private readonly options: KeyOptions) {}

  passphrase(): Promise<string | undefined> {
    const { passphrase } = this.options;
    return (this.passphraseGiven ??= typeof passphrase === "function" ? passphrase() : Promise.resolve(passphrase));
  }

  /** Closing the result closes `file`. */
  async unwrap(file: StoredFile, path: string): Promise<StoredFile> {
    const head = await readRange(file, 0, Math.min(file.size, HEAD_SIZE));
    return (await this.decryptorFor(head)).unwrap(file, path);
  }

  async unseal(bytes: Buffer, path: string): Promise<Buffer> {
    const plain = await (await this.decryptorFor(bytes)).unseal(bytes, path);
    return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
  }

  private decryptorFor(head: Uint8Array): Promise<Decryptor> {
    const usesPassphrase = needsPassphrase(head);
    const make = async (): Promise<Decryptor> =>
      createDecryptor(
        usesPassphrase ? { passphrase: await this.passphrase() } : { identities: this.options.identities },
      );
    const decryptor = this.decryptors.get(usesPassphrase) ?? make();
    this.decryptors.set(usesPassphrase, decryptor);
    return decryptor;
  }
}

export function hasKeys({ identities = [], passphrase }: KeyOptions): boolean {
  return identities.length > 0 || passphrase !== undefined;
}

export function isWrongKey(error: unknown): error is ArchiveError {
  return error instanceof ArchiveError && error.code === "BALE_WRONG_KEY";
}
