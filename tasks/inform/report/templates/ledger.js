// A ledger as a CSV that `emas holdings` reads. The browser keeps it in the same form.
// The command looks for a sale or a brand in a `note`, but takes a `private_note` as it is.
const COLUMNS = ["date", "type", "product", "grams", "quantity", "total", "private_note"];
const OPTIONAL_COLUMNS = ["quantity", "private_note"];

// From the text of a form or a row, by column.
function readEntry(cells) {
  const text = (name) => (cells[name] ?? "").replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, " ").trim();
  const [date, type, product] = [text("date"), text("type").toLowerCase(), text("product").toLowerCase().replace(" ", "_")];
  if (!(Date.parse(date) && date > "1901" && addDays(date, 0) === date)) throw new Refusal(words.mine_bad_date);
  if (!["buy", "sell"].includes(type) || !Object.keys(products).includes(product)) {
    throw new Refusal(say("mine_bad_kind", { products: Object.keys(products).join(", ") }));
  }
  // 1.000 may be a gram or a kilogram.
  const weight = text("grams").match(/^(?!\d+[.,]000\b)(\d{1,6}(?:[.,]\d{1,6})?)\s*(g|gr|gram)?$/i);
  const grams = Number(weight?.[1].replace(",", "."));
  if (!grams) throw new Refusal(words.mine_bad_grams);
  if (!/^([1-9]\d{0,2})?$/.test(text("quantity"))) throw new Refusal(words.mine_bad_quantity);
  const quantity = Number(text("quantity") || 1);
  const total = readPrice(text("total"), grams * quantity);
  if (!total) throw new Refusal(words.calc_unreadable);
  return { date, type, product, grams, quantity, total, private_note: text("private_note") };
}

// For what is new. A list that the browser kept stays readable, whatever the clock or the price does.
function readNewEntry(cells) {
  const entry = readEntry(cells);
  if (entry.date > today()) throw new Refusal(words.mine_bad_date);
  if (isImpossible(entry.total, entry.grams * entry.quantity)) throw new Refusal(words.calc_far);
  return entry;
}

// An apostrophe keeps a spreadsheet from running a note as a formula. One set to Indonesian starts
// a new cell at a semicolon, whatever the quotes.
const defuse = (note) => note.replace(/(^|;"*)(?=\s*[=+\-@])/g, "$1'");
const restore = (note) => note.replace(/(^|;"*)'(?=\s*[=+\-@])/g, "$1");

function writeCsv(entries) {
  const quote = (note) => note && `"${defuse(note).replaceAll('"', '""')}"`;
  const rows = entries.map((entry) => COLUMNS.map((name) => (name === "private_note" ? quote(entry[name]) : entry[name])));
  return [COLUMNS, ...rows].map((row) => `${row.join(",")}\r\n`).join("");
}

function readCsv(text, read) {
  const lines = text.replace(/^\ufeff/, "").split(/\r\n|\r|\n/);
  const separator = lines[0].includes(";") ? ";" : ",";
  const cell = RegExp(`${separator}(?:"((?:[^"]|"")*)"(?=${separator}|$)|([^${separator}]*))`, "g");
  const split = (line) => [...(separator + line).matchAll(cell)].map(([, quoted, plain]) => plain ?? quoted.replaceAll('""', '"'));
  const header = split(lines[0]).map((name) => name.trim().toLowerCase());
  // A column that is not understood could change the answer.
  const isKnown = header.every((name, at) => COLUMNS.includes(name) && header.indexOf(name) === at);
  if (!isKnown || !COLUMNS.every((name) => [...header, ...OPTIONAL_COLUMNS].includes(name))) throw new Refusal(words.mine_bad_file);
  return lines.flatMap((line, at) => {
    const cells = split(line);
    if (at === 0 || !cells.join("").trim()) return [];
    try {
      if (cells.length > header.length) throw new Refusal(words.mine_bad_cells);
      return read(Object.fromEntries(cells.map((value, column) => [header[column], restore(value)])));
    } catch (error) {
      throw error instanceof Refusal ? new Refusal(say("mine_in_row", { row: at + 1, fault: error.message })) : error;
    }
  });
}
