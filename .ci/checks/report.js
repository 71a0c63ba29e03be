// Loads the HTML report in Chromium, and clicks through it.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { chromium } = require("playwright-core");

/** @typedef {import("playwright-core").Page} Page */

const scratch = process.argv[2];

/** @param {Page} page */
const picture = (page) => page.locator("canvas").evaluate((canvas) => /** @type {HTMLCanvasElement} */ (canvas).toDataURL());
/** @param {Page} page */
const lit = (page) => page.locator("tr.object.selected td:first-child").allTextContents();

/**
 * How many of the view's pixels are red, blue, and the colour of a chosen face.
 * @param {Page} page
 */
function census(page) {
  return page.locator("canvas").evaluate((element) => {
    const canvas = /** @type {HTMLCanvasElement} */ (element);
    const data = canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
    const counts = { red: 0, blue: 0, chosen: 0 };
    for (let at = 0; at < data.length; at += 4) {
      const [red, green, blue] = [data[at], data[at + 1], data[at + 2]];
      counts.red += Number(red > 1.2 * green && Math.abs(green - blue) < 15);
      counts.blue += Number(blue > 1.2 * red && red > 50);
      counts.chosen += Number(red > 5 * blue && green > 4 * blue);
    }
    return counts;
  });
}

/** @param {Page} page */
async function points(page) {
  const [spec, report] = ["hostile.rec", "report.html"].map((name) => path.join(scratch, name));
  const title = "</title><script>document.title = 1</script>";
  const text = fs.readFileSync("specs/flange.rec", "utf8").replace("Flange", title);
  fs.writeFileSync(spec, text.replace("scans/", path.resolve("specs/scans") + "/"));
  execFileSync("recfit", ["solve", spec, "-o", report]);
  await page.goto(`file://${report}`);
  assert.equal(await page.title(), title);

  const pictures = [await picture(page)];
  await page.locator("tr", { hasText: "tangent(hub, fillet)" }).click();
  assert.deepEqual(await lit(page), ["hub", "fillet"]);
  assert.equal(await page.locator("li.selected", { hasText: "tangent(hub, fillet)" }).count(), 1);
  pictures.push(await picture(page));

  await page.locator("canvas").click();
  assert.equal((await lit(page)).length, 1);
  await page.mouse.down();
  await page.mouse.move(100, 300);
  await page.mouse.up();
  pictures.push(await picture(page));
  assert.equal(new Set(pictures).size, 3);
}

/** @param {Page} page */
async function solid(page) {
  const report = path.join(scratch, "solid.html");
  execFileSync("recfit", ["convert", "specs/scans/bracket.ply", "-o", report], { stdio: "ignore" });
  await page.goto(`file://${report}`);
  assert.deepEqual(await page.locator(".kinds span").allTextContents(), ["cylinder", "plane"]);
  assert.equal((await census(page)).chosen, 0);

  // A click on a face names it, and lights its row and its line.
  await page.locator("canvas").click();
  const [name] = await lit(page);
  const caption = (await page.locator(".caption").textContent()) ?? "";
  assert.match(caption, new RegExp(`^${name}: (plane|cylinder, .+), line \\d+$`));
  assert.equal(await page.locator("li.selected", { hasText: `${name} ` }).count(), 1);
  assert.ok((await census(page)).chosen > 500);

  // A click on a row shows its face.
  const before = await picture(page);
  await page.locator("tr.object", { hasText: "hole" }).first().click();
  assert.match((await page.locator(".caption").textContent()) ?? "", /^hole\d+: cylinder, Ø 1[56]\./);
  assert.ok((await census(page)).chosen > 500 && (await picture(page)) !== before);

  await page.locator("tr.picked").click();
  await page.getByText("Faces by deviation").click();
  const { red, blue } = await census(page);
  assert.ok(red > 500 && blue > 500, `${red} red, ${blue} blue`);
}

async function main() {
  const browser = await chromium.launch({ executablePath: execFileSync("which", ["chromium"]).toString().trim() });
  const page = await browser.newPage({ viewport: { width: 1500, height: 900 } });
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith("file:") || faults.push(request.url()));

  await points(page);
  await solid(page);
  assert.deepEqual(faults, []);
  await browser.close();
  console.log("report: ok");
}

main();
