// Tokenises the example specs with VS Code's own engine.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

async function main() {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const file = "editors/vscode/rec.tmLanguage.json";
  const loadGrammar = async () => textmate.parseRawGrammar(fs.readFileSync(file, "utf8"), file);
  const grammar = await new textmate.Registry({ onigLib: Promise.resolve(oniguruma), loadGrammar }).loadGrammar("source.rec");
  const found = new Set();
  for (const name of fs.readdirSync("specs").filter((name) => name.endsWith(".rec"))) {
    for (const line of fs.readFileSync(`specs/${name}`, "utf8").split("\n")) {
      for (const { startIndex, endIndex, scopes } of grammar?.tokenizeLine(line, null).tokens ?? []) {
        const text = line.slice(startIndex, endIndex).trim();
        assert.ok(scopes.length > 1 || !/\w/.test(text), `${name}: "${text}" has no scope`);
        found.add(`${text} ${scopes[1]}`);
      }
    }
  }
  const wanted = ["torus storage.type", "tangent support.function", "from keyword.other", "prefer keyword.control", "mm keyword.other.unit"];
  assert.deepEqual(wanted.filter((token) => !found.has(`${token}.rec`)), []);
  console.log("textmate: ok");
}

main();
