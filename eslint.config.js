import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** A layer may import only from itself and the layers before it. */
const LAYERS = ["format", "select", "os", "filter", "medium", "archive", "disk", "store", "set", "api", "cli"];
const PURE_LAYERS = ["format", "select"];

function layerRules(layer, position) {
  const later = [...LAYERS.slice(position + 1).map((name) => `${name}/`), "index\\.js$"];
  const patterns = [{ regex: `^(\\.\\./)+(${later.join("|")})`, message: `${layer}/ may not import a later layer.` }];
  const rules = { "no-restricted-imports": ["error", { patterns }] };
  if (PURE_LAYERS.includes(layer)) {
    patterns.push({ regex: "^node:", message: `${layer}/ is pure: it does no I/O.` });
    rules["no-restricted-globals"] = ["error", "process", "Buffer"];
  }
  return { files: [`src/${layer}/**/*.ts`], rules };
}

export default defineConfig(
  { ignores: ["dist", "demo"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["test/**/*.ts"], extends: [typescript.configs.recommended] },
  {
    files: ["src/**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "no-console": "error",
      // On Node 24 it waits for V8's compiler threads, which may be waiting for this one.
      "no-restricted-properties": [
        "error",
        { object: "process", property: "exit", message: "It can hang. Set process.exitCode, and let the work end." },
      ],
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": [
        "error",
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      "@typescript-eslint/no-unnecessary-condition": ["error", { allowConstantLoopConditions: true }],
    },
  },
  LAYERS.map(layerRules),
);
