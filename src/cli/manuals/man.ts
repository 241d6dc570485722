// A program's manual, in the macros of man(7).
import { namesOf, type OptionGroup, type OptionSpec } from "../option-table.js";
import { VERSION } from "../version.js";
import type { Pairs, Program, Usage } from "./programs.js";

/** What roff would obey, or would turn into a typographic sign that a shell does not take. */
const ESCAPES: Readonly<Record<string, string>> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

function text(plain: string): string {
  return plain.replace(/[\\'"`~^-]/g, (sign) => ESCAPES[sign] ?? sign).replace(/^\./, "\\&.");
}

const bold = (plain: string): string => `\\fB${text(plain)}\\fR`;
const italic = (plain: string): string => `\\fI${text(plain)}\\fR`;

function form(name: string, rest: string): string {
  return `${bold(name)} ${text(rest).replace(/\b[A-Z]{2,}\b/g, "\\fI$&\\fR")}`;
}

function option(spec: OptionSpec): string[] {
  const { long = [], value, valueIsOptional, choices = [], help } = spec;
  const attached = value === undefined ? "" : (long.length > 0 ? "=" : " ") + italic(value);
  const spelling = namesOf(spec).map(bold).join(", ") + (valueIsOptional ? `[${attached}]` : attached);
  const isTold = choices.every((choice) => help.includes(choice));
  return [".TP", spelling, text(isTold ? help : `${help}; ${value ?? ""} is one of ${choices.join(", ")}`)];
}

function subsections(groups: readonly OptionGroup[]): string[] {
  return groups.flatMap(({ title, options }) => [`.SS "${text(title)}"`, ...options.flatMap(option)]);
}

function terms(pairs: Pairs): string[] {
  return pairs.flatMap(([term, meaning]) => [".TP", bold(term), text(meaning)]);
}

function paragraphs(all: readonly string[]): string[] {
  return all.flatMap((each, i) => (i === 0 ? [text(each)] : [".PP", text(each)]));
}

function command(program: Program, { name, forms, paragraphs: about, groups }: Usage): string[] {
  return [
    `.SS "${text(`${program.name} ${name}`)}"`,
    ...forms.flatMap((rest) => [form(`${program.name} ${name}`, rest), ".PP"]),
    ...paragraphs(about),
    ...groups.flatMap(({ options }) => options.flatMap(option)),
  ];
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [`.SH ${title}`, ...lines] : [];
}

export function manPage(program: Program): string[] {
  const { name, commands } = program;
  const related = program.related.map((each) => `${bold(each)}(1)`).join(", ");
  return [
    `.TH ${text(name.toUpperCase())} 1 "" "bale ${VERSION}" "User Commands"`,
    // No hyphenation, which would break options, and a ragged right edge.
    ".nh",
    ".ad l",
    ...section("NAME", [`${text(name)} \\- ${text(program.summary)}`]),
    ...section(
      "SYNOPSIS",
      program.forms.flatMap((rest, i) => [...(i > 0 ? [".br"] : []), form(name, rest)]),
    ),
    ...section("DESCRIPTION", paragraphs(program.paragraphs)),
    ...section(
      "COMMANDS",
      commands.flatMap((each) => command(program, each)),
    ),
    ...section("OPTIONS", subsections([...program.common, ...program.groups])),
    ...section('"EXIT STATUS"', terms(program.statuses)),
    ...section("ENVIRONMENT", terms(program.environment)),
    ...section("EXAMPLES", terms([program, ...commands].flatMap(({ examples }) => examples))),
    ...section('"SEE ALSO"', [related, ".PP", `${italic(`docs/${program.page}`)} in the package says more.`]),
  ];
}
