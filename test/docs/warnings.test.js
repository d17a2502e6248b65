// Reads each warning's text from the source, so that a new one cannot miss the manual.
import { readFileSync } from "node:fs";
import ts from "typescript";

const program = ts.createProgram(["src/index.ts"], { module: ts.ModuleKind.NodeNext, noLib: true });
const checker = program.getTypeChecker();

const calls = [];
function collectCalls(node) {
  if (ts.isCallExpression(node)) calls.push(node);
  ts.forEachChild(node, collectCalls);
}
const isOurs = ({ fileName }) => !fileName.includes("node_modules");
program.getSourceFiles().filter(isOurs).forEach(collectCalls);

const argumentsAt = (index, name) =>
  calls.filter((call) => call.expression.getText() === name).map((call) => call.arguments[index]);

/** Each way in which a text can begin, with "…" for what only a running program knows. */
function beginningsOf(node) {
  if (ts.isStringLiteralLike(node)) return [node.text];
  if (ts.isBinaryExpression(node)) return beginningsOf(node.left);
  if (ts.isConditionalExpression(node)) {
    return [node.whenTrue, node.whenFalse].flatMap(beginningsOf);
  }
  if (ts.isTemplateExpression(node)) {
    const { head, templateSpans: spans } = node;
    if (head.text === "") return beginningsOf(spans[0].expression);
    return [[head, ...spans.map(({ literal }) => literal)].map(({ text }) => text).join("…")];
  }
  const declaration = checker.getSymbolAtLocation(node)?.valueDeclaration;
  if (declaration?.initializer) return beginningsOf(declaration.initializer);
  if (!declaration || !ts.isParameter(declaration)) return [`unreadable: ${node.getText()}`];
  const { parameters, name } = declaration.parent;
  return argumentsAt(parameters.indexOf(declaration), name.text).flatMap(beginningsOf);
}

const messages = [...argumentsAt(0, "warn"), ...argumentsAt(2, "warnOnce")];
// warnOnce itself only puts the field's name in front.
const warnings = messages.flatMap(beginningsOf).filter((text) => text !== "@… on …: …");
const page = readFileSync("docs/troubleshooting.md", "utf8");
const entries = [...page.matchAll(/\*\*(.+?)\*\*/g)].map(([, words]) => words);

test.each(warnings)("the warning %p has an entry", (warning) => {
  expect(entries.filter((words) => warning.startsWith(words))).toHaveLength(1);
});

test.each(entries)("the entry %p is that of a warning", (words) => {
  expect(warnings.filter((warning) => warning.startsWith(words))).not.toHaveLength(0);
});

test("no warning takes another way out", () => {
  const ways = calls.map((call) => call.expression.getText());
  expect(ways.filter((way) => /emitWarning|^console\./.test(way))).toEqual(["process.emitWarning"]);
});
