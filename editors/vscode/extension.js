// @ts-check
"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @param {vscode.ExtensionContext} context */
exports.activate = async (context) => {
  const command = vscode.workspace.getConfiguration("recfit").get("path", "recfit");
  const client = new LanguageClient("recfit", { command, args: ["lsp"] }, { documentSelector: [{ language: "recfit" }] });
  context.subscriptions.push(client);
  await client.start();
};
