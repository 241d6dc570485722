import { createHash } from "node:crypto";
import type { Decrypter, Stanza } from "age-encryption";
import { amend, ArchiveError } from "../../format/error.js";
import { readRange } from "../../store/files.js";
import type { StoredFile } from "../../store/store.js";
import { DecryptingFile } from "./decrypting-file.js";
import { type AgePackage, loadAge, readPreamble } from "./header.js";
import { badIdentity, checkPassphrase } from "./keys.js";
import { passphraseIdentity } from "./passphrase.js";
import { payloadKey } from "./payload.js";

/** Any mix, or none: a file that none of them opens fails with `BALE_WRONG_KEY`. */
export interface DecryptionKeys {
  /** Secret keys, `AGE-SECRET-KEY-…`. */
  identities?: readonly string[];
  passphrase?: string;
}

/** Reads age files. `path` is for messages. */
export interface Decryptor {
  /** Random access to the plaintext. Closing that closes `file`; if this call fails, `file` stays open. */
  unwrap(file: StoredFile, path: string): Promise<StoredFile>;
  unseal(bytes: Uint8Array, path: string): Promise<Uint8Array>;
}

export async function createDecryptor(keys: DecryptionKeys): Promise<Decryptor> {
  const decrypter = makeDecrypter(await loadAge(), keys);
  // By the digest of the header, so that a file that is opened again costs no second scrypt.
  const fileKeys = new Map<string, Promise<Uint8Array>>();

  async function fileKeyOf(header: Uint8Array, path: string): Promise<Uint8Array> {
    const digest = createHash("sha256").update(header).digest("base64");
    const fileKey = fileKeys.get(digest) ?? decrypter.decryptHeader(header);
    fileKeys.set(digest, fileKey);
    try {
      return await fileKey;
    } catch (cause) {
      if (cause instanceof ArchiveError) throw amend(cause, { path });
      throw new ArchiveError("BALE_DAMAGED", "the age header is damaged", { path, cause });
    }
  }

  async function unwrap(file: StoredFile, path: string): Promise<StoredFile> {
    const { header, nonce } = await readPreamble(file, path);
    const key = payloadKey(await fileKeyOf(header, path), nonce);
    return DecryptingFile.open(file, header.length + nonce.length, key, path);
  }

  async function unseal(bytes: Uint8Array, path: string): Promise<Uint8Array> {
    const file = await unwrap(inMemory(bytes), path);
    return readRange(file, 0, file.size);
  }

  return { unwrap, unseal };
}

function makeDecrypter(age: AgePackage, keys: DecryptionKeys): Decrypter {
  const decrypter = new age.Decrypter();
  for (const text of keys.identities?.map((identity) => identity.trim()) ?? []) {
    try {
      decrypter.addIdentity(text);
    } catch {
      throw badIdentity(text);
    }
  }
  if (keys.passphrase !== undefined) decrypter.addIdentity(passphraseIdentity(checkPassphrase(keys.passphrase)));
  // Identities are asked in turn, so the last is reached only by a well-formed header that no key opens.
  decrypter.addIdentity({
    unwrapFileKey(stanzas: Stanza[]) {
      throw stanzas[0]?.args[0] === "scrypt" ? wrongPassphrase(keys) : wrongIdentity(keys);
    },
  });
  return decrypter;
}

/** Nothing in age can tell a wrong key from a changed byte in the wrapped key. */
const OR_DAMAGE = "If it is the right one, the file's header is damaged: bale verify tells.";

function wrongPassphrase({ passphrase }: DecryptionKeys): ArchiveError {
  return passphrase === undefined
    ? wrongKey("the file is encrypted with a passphrase", "Give it with --passphrase or --passphrase-file FILE.")
    : wrongKey("the passphrase is wrong", OR_DAMAGE);
}

function wrongIdentity({ identities = [] }: DecryptionKeys): ArchiveError {
  return identities.length === 0
    ? wrongKey("the file is encrypted to a public key", "Give the secret key with --identity FILE.")
    : wrongKey("the file is not encrypted to the identity that was given", OR_DAMAGE);
}

function wrongKey(reason: string, nextStep: string): ArchiveError {
  return new ArchiveError("BALE_WRONG_KEY", reason, { nextStep });
}

function inMemory(bytes: Uint8Array): StoredFile {
  return {
    size: bytes.length,
    read(target, position) {
      target.set(bytes.subarray(position, position + target.length));
      return Promise.resolve();
    },
    close: () => Promise.resolve(),
  };
}
