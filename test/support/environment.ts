import { onTestFinished, vi } from "vitest";

/** Settings that unset every inherited variable whose name matches. */
export function without(names: RegExp) {
  const inherited = Object.keys(process.env).filter((name) => names.test(name));
  return Object.fromEntries(inherited.map((name) => [name, undefined]));
}

/** Changes this process's environment until the test ends. */
export function useEnvironment(env: Record<string, string | undefined>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}
