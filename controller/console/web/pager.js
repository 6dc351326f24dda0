/* A portable of the virtual air, to read and answer with. */
import { call, get, unlessMissing } from "./api.js";
import { html, path } from "./dom.js";
import { time } from "./format.js";
import { live } from "./live.js";
import { action, card, field, note } from "./parts.js";
import { textOf } from "./timeline.js";

/** @typedef {import("./dom.js").Doc} Doc */

/** @param {string} address @param {Doc} status @param {Doc | undefined} page its newest */
function draw(address, status, page) {
  /** @param {string} verb @param {string} method @param {string} route @param {Doc} body */
  const key = (verb, method, route, body) => action(verb, async () => {
    await call(method, address + route, body);
  });
  const beyond = status.hops ? `mesh, ${status.hops} out` : "no signal";
  const signal = status.site ? `${status.strength_dbm} dBm` : beyond;
  return html("div", { class: "pager" },
    html("div", { class: "screen" },
      html("small", {}, `${status.number} · ${status.on ? signal : "off"}`, page && ` · ${time(page.received_at)}`),
      html("p", {}, page ? textOf(page) : "No pages"),
      page && page.answer && html("small", {}, `Answered: ${page.answer}`)),
    html("div", { class: "row" },
      page && !page.read && key("Read", "POST", "/read", { id: page.id }),
      page && !page.answer && page.choices.map((/** @type {string} */ choice) =>
        key(choice, "POST", "/answer", { id: page.id, choice })),
      key(status.on ? "Switch off" : "Switch on", "PATCH", "", { on: !status.on }),
      status.manual && key("Answer by itself", "PATCH", "", { manual: false })));
}

/** It follows the recipient that is typed.
 * @param {string} air @param {HTMLInputElement} to */
export function drawPager(air, to) {
  const device = html("div");
  const number = html("input", { name: "portable", inputmode: "numeric" });

  function pickUp() {
    const address = air + path("v1", "portables", number.value.trim() || "none");
    let isHeld = false;
    async function load() {
      const status = await (isHeld ? get(address) : call("PATCH", address, { manual: true })).catch(unlessMissing);
      isHeld = true;
      return status && { status, page: (await get(`${address}/inbox`)).pop() };
    }
    device.replaceChildren(live(load, (held) =>
      (held ? draw(address, held.status, held.page) : note("No virtual portable has that number.")), 700));
  }
  number.addEventListener("change", pickUp);
  to.addEventListener("change", () => {
    if (!/^\d+$/.test(to.value)) return;
    number.value = to.value;
    pickUp();
  });
  return card("Virtual pager",
    field("Number", number, "While you hold it, it does not read or answer by itself."), device);
}
