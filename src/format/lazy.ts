/** Calls `make` the first time that its result is wanted. For what costs start-up time, and is seldom needed. */
export function lazy<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}
