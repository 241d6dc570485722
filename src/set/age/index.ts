export { untilDamaged } from "./decrypting-file.js";
export { createDecryptor, type DecryptionKeys, type Decryptor } from "./decryptor.js";
export { createEncryptor, type EncryptionKeys, type Encryptor } from "./encryptor.js";
export { HEAD_SIZE, isEncrypted, needsPassphrase } from "./header.js";
export { parseKeyFile, parsePassphraseFile } from "./keys.js";
