import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Most tests run real programs on real files; the limit is there to catch a hang, not to measure speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
