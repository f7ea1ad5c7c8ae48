// "My gold": the form, the list and the figures.
const STORAGE_KEY = "emas.ledger";
const MOST_FILE_BYTES = 1e6;
const form = document.querySelector("#mine form");
let entries = [];

const doubtEntry = (entry) => doubtPrice(entry.total, entry.grams * entry.quantity, entry.date);

function tell(...parts) {
  byId("mine-message").replaceChildren(...parts);
  if (parts.length) byId("mine-message").scrollIntoView({ block: "nearest" });
}

// Wraps an action, so that its refusal is shown.
const attempt = (action) => async (event) => {
  try {
    await action(event);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    tell(error.message);
  }
};

// Rows are a label, a figure and the figure's name.
const listFigures = (...rows) =>
  element("dl", {}, ...rows.flatMap(([label, figure, className]) => [element("dt", {}, label), element("dd", { className }, figure)]));

function describeProduct({ product, grams, paid, worth, breakEven }) {
  const terms = products[product];
  return element("div", { className: `holding ${product}` },
    element("h3", {}, `${words[`product_${product}`]}, ${sayWeight(grams)}`),
    listFigures(
      [words.bar_to_receive, rupiah(worth), "worth"],
      [words[worth < paid ? "calc_loss" : "calc_gain"], sayGain(worth - paid), "gain"],
      [say(terms.is_stand_in ? "mine_stand_in" : "mine_price", { day: sayDay(terms.buyback_date) }), rupiah(terms.buyback_price), "buyback"],
      [words.mine_break_even, rupiah(breakEven), "break-even"]));
}

function sayZakat({ dueFrom, grams, amount }) {
  if (!dueFrom) return say("zakat_none", { nisab: sayWeight(zakatRule.nisab_grams) });
  return say(grams ? "zakat_due" : "zakat_later", { day: sayDay(dueFrom), weight: sayWeight(grams), amount: rupiah(amount) });
}

function describeHoldings({ paid, worth, realisedGain, byProduct, zakat }) {
  return [
    element("p", { className: "outcome" }, words.mine_worth, element("b", { className: "worth" }, rupiah(worth)),
      `${words[worth < paid ? "calc_loss" : "calc_gain"]} `, element("strong", { className: "gain" }, sayGain(worth - paid, paid))),
    listFigures([words.mine_paid, rupiah(paid), "paid"], ...(realisedGain === null ? [] : [[words.mine_realised, sayGain(realisedGain), "realised"]])),
    ...byProduct.map(describeProduct),
    element("p", { className: "muted" }, words.mine_alone),
    element("p", { className: "zakat" }, sayZakat(zakat)),
  ];
}

function describeEntry(entry) {
  const weight = (entry.quantity > 1 ? `${entry.quantity} × ` : "") + sayWeight(entry.grams);
  const remove = attempt(() => replaceEntries(entries.filter((other) => other !== entry), words.mine_removed));
  return element("li", {},
    element("div", {},
      `${words[`mine_${entry.type}`]}: ${words[`product_${entry.product}`]} ${weight}`,
      element("small", {}, `${sayDay(entry.date)}, ${rupiah(entry.total)}`),
      element("small", { className: "note" }, entry.private_note),
      element("small", { className: "doubt" }, entry.date.slice(0, 7) in saver.monthly && doubtEntry(entry) ? `⚠ ${words.mine_far}` : "")),
    button("mine_remove", remove));
}

// A list that sells more than it holds is refused before anything changes.
function show(changed) {
  const holdings = valueHoldings(changed);
  entries = changed;
  byId("mine-worth").replaceChildren(...(entries.length ? describeHoldings(holdings) : []));
  byId("mine-entries").replaceChildren(...[...entries].sort(byDate).map(describeEntry));
  byId("mine-zakat-rule").hidden = !holdings.zakat.dueFrom;
  byId("mine-save").disabled = !entries.length;
}

// With a message, the change can be undone.
function replaceEntries(changed, message) {
  const before = entries;
  show(changed);
  try {
    localStorage.setItem(STORAGE_KEY, writeCsv(entries));
  } catch {
    byId("mine-no-storage").hidden = false;
  }
  tell(...(message ? [message, button("mine_undo", () => replaceEntries(before))] : []));
}

function recall() {
  try {
    const kept = localStorage.getItem(STORAGE_KEY);
    show(kept ? readCsv(kept, readEntry) : []);
  } catch (error) {
    if (error instanceof Refusal) byId("mine-message").textContent = words.mine_bad_store;
    else byId("mine-no-storage").hidden = false;
    show(entries);
  }
}

function add(entry) {
  replaceEntries([...entries, entry]);
  for (const name of ["grams", "total", "private_note"]) form.elements[name].value = "";
  byId("mine").scrollIntoView();
}

form.onsubmit = attempt((event) => {
  event.preventDefault();
  const entry = readNewEntry(Object.fromEntries(new FormData(form)));
  const doubt = doubtEntry(entry);
  if (doubt) tell(words[doubt], button("calc_insist", attempt(() => add(entry))));
  else add(entry);
});
form.oninput = () => tell();

byId("mine-save").onclick = () => {
  // The mark tells Excel that the file is in UTF-8.
  const file = new Blob(["\ufeff", writeCsv(entries)], { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: `emas-${today()}.csv` }).click();
};
byId("mine-load").onclick = () => byId("mine-file").click();
byId("mine-file").onchange = attempt(async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  const text = file.size <= MOST_FILE_BYTES ? await file.text() : "";
  // So that choosing the same file again is a change.
  target.value = "";
  replaceEntries(readCsv(text, readNewEntry), entries.length ? words.mine_loaded : "");
});

// Another tab may change the list, and zakat may fall due while this one is open.
addEventListener("storage", recall);
document.addEventListener("visibilitychange", () => show(entries));
form.elements.date.value = today();
byId("mine-app").hidden = false;
recall();
