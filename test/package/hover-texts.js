// Asks TypeScript what an editor would show for each export of the built types, and for each member.
import assert from "node:assert/strict";
import ts from "typescript";

const WITH_EXAMPLE = [
  "debounceDirectiveTransformer",
  "runDebounced",
  "commitOnce",
  "onDebounceWarning",
];
const files = process.argv.slice(2);
const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, strict: true });
const checker = program.getTypeChecker();

function hoverTextsIn(file) {
  const source = program.getSourceFile(file);
  const textOf = (symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker));
  // The members of a union that only tell its forms apart are described by the union's own text.
  const isDescribable = ({ declarations = [] }) =>
    declarations.some((it) => it.getSourceFile() === source && !ts.isTypeLiteralNode(it.parent));
  const texts = {};
  for (const alias of checker.getExportsOfModule(checker.getSymbolAtLocation(source))) {
    const symbol = checker.getAliasedSymbol(alias);
    const example = symbol.getJsDocTags(checker).some(({ name }) => name === "example");
    texts[alias.name] = textOf(symbol) + (example ? " @example" : "");
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    const members = (type.isUnion() ? type.types : [type]).flatMap((it) => it.getProperties());
    for (const member of members.filter(isDescribable)) {
      if (!member.name.includes("#")) texts[`${alias.name}.${member.name}`] = textOf(member);
    }
  }
  return texts;
}

assert.ok(files.length > 0, "Name the declaration files to check.");
for (const file of files) {
  const texts = hoverTextsIn(file);
  const bare = Object.keys(texts).filter((name) => texts[name] === "");
  assert.deepEqual(bare, [], `${file} has no hover text for ${bare.join(", ")}`);
  for (const name of WITH_EXAMPLE) assert.match(texts[name], /\S @example$/);
  assert.match(texts["DebounceOptions.leaseMs"], /outlives a dead holder/);
  assert.match(texts["ClassEntry.encode"], /duplicates are refused/);
  assert.match(texts["ClassEntry.decode"], /this duplicate is refused/);
  console.log(`${file} has ${Object.keys(texts).length} hover texts.`);
}
