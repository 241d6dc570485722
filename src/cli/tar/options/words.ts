// Words into options and names, as getopt_long and tar's traditional first word have it.
import { UsageError } from "../errors.js";
import type { TarOption } from "./spec.js";
import { OPTIONS } from "./table.js";

/** An option with its value, or without an option, a name. */
export interface Argument {
  option?: TarOption;
  value?: string;
}

const PARSER_STATUS = 64;

function unparsable(message: string): UsageError {
  return new UsageError(message, PARSER_STATUS);
}

/** Makes `cfb x 3` into `-c -f x -b 3`. */
export function expandTraditional(args: readonly string[]): string[] {
  const [letters = "-", ...rest] = args;
  if (letters.startsWith("-")) return [...args];
  const expanded = Array.from(letters).flatMap((letter) => {
    const option = OPTIONS.find(({ short }) => short === letter);
    if (option?.value === undefined) return [`-${letter}`];
    const value = rest.shift();
    if (value === undefined) throw new UsageError(`Old option '${letter}' requires an argument.`);
    return [`-${letter}`, value];
  });
  return expanded.concat(rest);
}

/** One at a time, so that an option such as --help acts before a later mistake is seen. */
export function* readArguments(words: readonly string[]): Generator<Argument, void, void> {
  let at = 0;
  const nextWord = (): string | undefined => words[at++];
  let hasOptions = true;
  for (let word = nextWord(); word !== undefined; word = nextWord()) {
    if (!hasOptions || word === "-" || !word.startsWith("-")) yield { value: word };
    else if (word === "--") hasOptions = false;
    else if (word.startsWith("--")) yield readLong(word, nextWord);
    else yield* readShort(word, nextWord);
  }
}

function readLong(word: string, nextWord: () => string | undefined): Argument {
  const [, typed = "", attached] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  const [option, name] = findLong(typed, word);
  if (option.value === undefined && attached !== undefined)
    throw unparsable(`option '--${name}' doesn't allow an argument`);
  if (option.value === undefined || option.valueIsOptional) return { option, value: attached };
  const value = attached ?? nextWord();
  if (value === undefined) throw unparsable(`option '--${name}' requires an argument`);
  return { option, value };
}

function findLong(typed: string, word: string): [TarOption, string] {
  const exact = OPTIONS.find(({ long }) => long?.includes(typed));
  if (exact) return [exact, typed];
  const matches = OPTIONS.flatMap((option): [TarOption, string][] => {
    const name = option.long?.find((each) => each.startsWith(typed));
    return name === undefined ? [] : [[option, name]];
  });
  if (!matches[0]) throw unparsable(`unrecognized option '${word}'`);
  if (matches.length === 1) return matches[0];
  throw unparsable(
    `option '${word}' is ambiguous; possibilities: ${matches.map(([, name]) => `'--${name}'`).join(" ")}`,
  );
}

function* readShort(word: string, nextWord: () => string | undefined): Generator<Argument, void, void> {
  for (let at = 1; at < word.length; at++) {
    const letter = word.charAt(at);
    const option = OPTIONS.find(({ short }) => short === letter);
    if (/[0-7]/.test(letter)) throw unparsable("Options '-[0-7][lmh]' not supported by *this* tar");
    if (!option) throw unparsable(`invalid option -- '${letter}'`);
    if (option.value === undefined) {
      yield { option };
      continue;
    }
    const value = word.slice(at + 1) || nextWord();
    if (value === undefined) throw unparsable(`option requires an argument -- '${letter}'`);
    yield { option, value };
    return;
  }
}

/** Splits TAR_OPTIONS, or a line of options in a list, as a shell would but with no expansion. */
export function splitWords(text: string): string[] | undefined {
  const words: string[] = [];
  let word: string | undefined;
  for (const [piece, single, double, escaped] of text.matchAll(/'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|\s+|./gs)) {
    if (piece === "'" || piece === '"') return undefined;
    if (/^\s/.test(piece)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else word = (word ?? "") + (single ?? double?.replace(/\\(["\\$`])/g, "$1") ?? escaped ?? piece);
  }
  return word === undefined ? words : [...words, word];
}
