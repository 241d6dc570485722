// All that is promised for good: the exports with their types, and the commands' options. A line may be added to the
// snapshots, with `npx vitest run -u test/api/surface.test.ts`; to change or remove one breaks somebody's program.
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { optionsOf, PROGRAMS } from "../../src/cli/manuals/programs.js";
import { spellOption } from "../../src/cli/option-table.js";
import { projectRoot } from "../support/programs.js";

const typesFolder = join(projectRoot, "dist/types");
const printer = ts.createPrinter({ removeComments: true });

/** Each export, and each type of ours that those mention. Inherited fields are shown where a user meets them. */
function describeTypes() {
  const entry = join(typesFolder, "index.d.ts");
  const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, lib: ["lib.es5.d.ts"], types: [] });
  const checker = program.getTypeChecker();
  const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const isOurs = (symbol) => symbol.declarations?.[0].getSourceFile().fileName.startsWith(typesFolder);
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))).map(resolved);
  const symbols = new Set(exported);

  function noteMentions(node) {
    const name = ts.isTypeReferenceNode(node) ? node.typeName : ts.isTypeQueryNode(node) ? node.exprName : undefined;
    const symbol = name && checker.getSymbolAtLocation(name);
    if (symbol && isOurs(resolved(symbol))) symbols.add(resolved(symbol));
    ts.forEachChild(node, noteMentions);
  }

  function print(node) {
    noteMentions(node);
    const text = printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
    const isLongUnion = ts.isTypeAliasDeclaration(node) && node.type.types?.length > 10;
    return text.replace(/^(export )?(declare )?|\bSets\./g, "").replaceAll(" | ", isLongUnion ? "\n    | " : " | ");
  }

  /** A field that comes through `Partial` is not declared as optional. */
  function printField(field) {
    const mark = field.flags & ts.SymbolFlags.Optional ? "?" : "";
    return field.declarations.map((node) => print(node).replace(/^(?:readonly )?(\w+)\??/, `$1${mark}`));
  }

  function describe(symbol) {
    const [declaration] = symbol.declarations;
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    if (ts.isClassDeclaration(declaration) || !type.isClassOrInterface()) return print(declaration);
    const fields = checker.getPropertiesOfType(type).filter(isOurs);
    const lines = fields.flatMap(printField).sort();
    const standard = (declaration.heritageClauses?.[0].types ?? []).filter(({ expression }) =>
      /^Async/.test(expression.text),
    );
    const bases = standard.length > 0 ? ` extends ${standard.map(print).join(", ")}` : "";
    return `interface ${symbol.name}${bases} {\n${lines.join("\n").replace(/^/gm, "    ")}\n}`;
  }

  const described = [];
  for (const symbol of symbols) {
    described.push([symbol.name, `${exported.includes(symbol) ? "export " : ""}${describe(symbol)}\n`]);
  }
  described.sort(([a], [b]) => (a < b ? -1 : 1));
  return described.map(([, text]) => text).join("\n");
}

test("the types are as promised", async () => {
  await expect(describeTypes()).toMatchFileSnapshot("surface/types.txt");
});

test("the built library exports what its types say", async () => {
  const names = Object.keys(await import(join(projectRoot, "dist/index.js")));
  const declared = [...describeTypes().matchAll(/^export (?:function|class) (\w+)/gm)].map(([, name]) => name);
  expect(names.sort()).toEqual(declared.sort());
});

test("the options of the commands are as promised", async () => {
  const lines = PROGRAMS.flatMap((program) =>
    [undefined, ...program.commands].flatMap((command) =>
      optionsOf(program, command).map((option) => {
        const choices = option.choices && `(${option.choices.toSorted().join(" ")})`;
        return [program.name, command?.name, spellOption(option), choices].filter(Boolean).join(" ");
      }),
    ),
  );
  await expect(`${lines.sort().join("\n")}\n`).toMatchFileSnapshot("surface/options.txt");
});
