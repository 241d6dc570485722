// The operations that work on files. They are a third of the code, and a listing starts sooner without them.
export { compare } from "./compare.js";
export { append, concatenate, create, remove as delete, update } from "./edit.js";
export { extract } from "./extract.js";
