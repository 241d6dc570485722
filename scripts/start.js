// `npm start -- ARGS` sets the checkout up, then runs `bale ARGS` in the folder where it was typed.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { root } from "./setup.js";

process.chdir(process.env.INIT_CWD ?? ".");
await import(pathToFileURL(join(root, "dist/bale.cjs")));
