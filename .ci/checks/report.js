// Loads the HTML report in Chromium, and clicks through it.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { chromium } = require("playwright-core");

async function main() {
  const [spec, report] = ["hostile.rec", "report.html"].map((name) => path.join(process.argv[2], name));
  const title = "</title><script>document.title = 1</script>";
  const text = fs.readFileSync("specs/flange.rec", "utf8").replace("Flange", title);
  fs.writeFileSync(spec, text.replace("scans/", path.resolve("specs/scans") + "/"));
  execFileSync("recfit", ["solve", spec, "-o", report]);

  const browser = await chromium.launch({ executablePath: execFileSync("which", ["chromium"]).toString().trim() });
  const page = await browser.newPage({ viewport: { width: 1500, height: 900 } });
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith("file:") || faults.push(request.url()));
  await page.goto(`file://${report}`);
  assert.equal(await page.title(), title);

  const picture = () => page.locator("canvas").evaluate((canvas) => /** @type {HTMLCanvasElement} */ (canvas).toDataURL());
  const lit = () => page.locator("tr.object.selected td:first-child").allTextContents();
  const pictures = [await picture()];
  await page.locator("tr", { hasText: "tangent(hub, fillet)" }).click();
  assert.deepEqual(await lit(), ["hub", "fillet"]);
  assert.equal(await page.locator("li.selected", { hasText: "tangent(hub, fillet)" }).count(), 1);
  pictures.push(await picture());
  await page.locator("canvas").click();
  assert.equal((await lit()).length, 1);
  await page.mouse.down();
  await page.mouse.move(100, 300);
  await page.mouse.up();
  pictures.push(await picture());
  assert.equal(new Set(pictures).size, 3);
  assert.deepEqual(faults, []);
  await browser.close();
  console.log("report: ok");
}

main();
