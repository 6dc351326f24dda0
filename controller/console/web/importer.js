/* Imports a CSV file, after a preview of how it was understood. */
import { call } from "./api.js";
import { html, path } from "./dom.js";
import { figure, words } from "./format.js";
import { card, field, form, link, note, table } from "./parts.js";

/** @typedef {import("./dom.js").Doc} Doc */

const PREVIEW_ROWS = 20;

/** @param {Doc} report */
const tally = ({ rows, created, changed }) =>
  `${figure(rows)} ${rows === 1 ? "row" : "rows"}: ${figure(created)} new, ${figure(changed)} changed.`;

/** @param {Doc[]} records */
function drawRecords(records) {
  const keys = [...new Set(records.flatMap(Object.keys))];
  return table(keys.map((key) => [words(key), (record) => [record[key]].flat().join(" ")]), records, "The file has no records.");
}

/** @param {string} kind */
export function drawImporter(kind) {
  const preview = html("div");
  const address = path("v1", "import", kind);

  /** @param {File} file */
  async function store(file) {
    const report = await call("POST", address, file);
    const keys = Object.entries(report.keys).map(([site, key]) => ({ site, key }));
    preview.replaceChildren(card("Imported", note(tally(report), " ", link(path("directory", kind), "Back to the list")),
      keys.length > 0 && [note("The new sites' keys are shown only now."), drawRecords(keys)]));
  }

  /** @param {Doc} values */
  async function check({ file }) {
    const report = await call("POST", `${address}?dry_run=true`, file);
    preview.replaceChildren(card("Preview",
      note(tally(report), " Nothing is stored yet.",
        report.encoding_guessed && ` The encoding was guessed as ${report.encoding}; check the accents.`,
        report.rows > PREVIEW_ROWS && ` These are the first ${PREVIEW_ROWS}.`),
      drawRecords(report.records.slice(0, PREVIEW_ROWS)), form("Import", () => store(file))));
  }
  const file = html("input", { name: "file", type: "file", required: true, onchange: () => preview.replaceChildren() });
  return html("div", { class: "stack" }, card(`Import ${kind}`, form("Preview", check,
    field("CSV file", file, "An import makes and changes records, and removes none."))), preview);
}
