// Keys as people give them. No message here, and no cause attached to one, may show what could be a secret.
import { type ArchiveError, invalid } from "../../format/error.js";
import { decodeText } from "../../select/text-list.js";
import { isEncrypted } from "./header.js";

const SECRET_KEY = /AGE-SECRET-KEY-/i;
const PUBLIC_KEY = /^age1[a-z0-9]*$/i;
const SSH_KEY = /^(ssh-|ecdsa-|-----BEGIN .*PRIVATE KEY)/;
const ARMOR = "-----BEGIN AGE ENCRYPTED FILE-----";
const MAKE_A_KEY = "age-keygen makes a key, and age-keygen -y FILE prints its recipient, which starts with age1.";

export function badRecipient(text: string): ArchiveError {
  if (SECRET_KEY.test(text)) return invalid("a secret key was given as a recipient", MAKE_A_KEY);
  if (SSH_KEY.test(text)) return invalid("an SSH key cannot be a recipient", MAKE_A_KEY);
  if (!PUBLIC_KEY.test(text)) return invalid("a recipient must be an age public key", MAKE_A_KEY);
  return invalid(`${text} is not a valid age recipient`, "Check that it was copied whole. Plugins are not supported.");
}

export function badIdentity(text: string): ArchiveError {
  const nextStep = "Give the file that age-keygen wrote, with its line that starts with AGE-SECRET-KEY-.";
  if (PUBLIC_KEY.test(text)) return invalid("a public key was given as an identity", nextStep);
  return invalid("an identity is not a valid age secret key", nextStep);
}

export function checkPassphrase(passphrase: string, path?: string): string {
  if (passphrase === "") throw invalid("the passphrase is empty", "Give one of several random words.", path);
  return passphrase;
}

function linesOf(bytes: Uint8Array, path: string): string[] {
  return decodeText(bytes, path).split(/\r\n?|\n/);
}

/** The keys in a file of identities or recipients, one a line. Lines that start with # are comments. */
export function parseKeyFile(bytes: Uint8Array, path: string): string[] {
  const lines = isEncrypted(bytes) ? [ARMOR] : linesOf(bytes, path).map((line) => line.trim());
  const keys = lines.filter((line) => line !== "" && !line.startsWith("#"));
  if (keys.length === 0) throw invalid("the file holds no key", MAKE_A_KEY, path);
  const stray = keys.find((key) => !/^(age1|AGE-SECRET-KEY-)/i.test(key));
  if (stray === undefined) return keys;
  if (stray === ARMOR) throw invalid("the key file is itself encrypted", "Give it as <(age -d FILE).", path);
  if (SSH_KEY.test(stray)) throw invalid("SSH keys are not supported", MAKE_A_KEY, path);
  throw invalid(`line ${lines.indexOf(stray) + 1} is not an age key`, MAKE_A_KEY, path);
}

/** The first line of the file that is not empty, with its spaces. */
export function parsePassphraseFile(bytes: Uint8Array, path: string): string {
  return checkPassphrase(linesOf(bytes, path).find((line) => line !== "") ?? "", path);
}
