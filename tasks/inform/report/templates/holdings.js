// The arithmetic of `emas holdings`, on the feed's `terms`. A test holds the two to the same rupiah.
const { products, zakat: zakatRule } = saver.terms;
const TICK_IDR = 1000;
const MOST_PIECES = 5000;

// Its message is for the reader.
class Refusal extends Error {}

const sum = (items, figure) => items.reduce((total, item) => total + figure(item), 0);
const roundGrams = (grams) => Number(grams.toFixed(6));
const byDate = (one, other) => one.date.localeCompare(other.date);
// In whole numbers, so that a half rounds up exactly.
const times = (amount, factor) => Number((BigInt(amount) * BigInt(Math.round(factor * 1e6)) + 500_000n) / 1_000_000n);

function toReceive({ product, grams }, price = products[product].buyback_price) {
  const terms = products[product];
  const gross = times(price, grams);
  const tax = gross > terms.tax_threshold ? times(gross, terms.buyback_tax_pct / 100) : 0;
  return gross - tax - (gross > terms.stamp_duty_threshold ? terms.stamp_duty : 0);
}

function splitIntoPieces({ date, product, grams, quantity, total }) {
  const each = Math.floor(total / quantity);
  return Array.from({ length: quantity }, (_, at) => ({ date, product, grams, paid: each + (at < total % quantity) }));
}

// Takes the oldest bars of the sale's weight, or else the oldest grams. Returns what they cost.
function take(sale, pieces) {
  const stock = pieces.filter((piece) => piece.product === sale.product && piece.date <= sale.date);
  const available = roundGrams(sum(stock, (piece) => piece.grams));
  let wanted = roundGrams(sale.grams * sale.quantity);
  if (wanted > available) {
    const product = words[`product_${sale.product}`];
    throw new Refusal(say("mine_oversold", { sold: sayWeight(wanted), held: sayWeight(available), product, day: sayDay(sale.date) }));
  }
  const alike = stock.filter((piece) => products[piece.product].is_bar && piece.grams === sale.grams);
  let cost = 0;
  for (const piece of [...alike.slice(0, sale.quantity), ...stock]) {
    const grams = Math.min(wanted, piece.grams);
    if (!grams) continue;
    const share = Math.round(piece.paid * grams / piece.grams);
    piece.grams = roundGrams(piece.grams - grams);
    piece.paid -= share;
    wanted = roundGrams(wanted - grams);
    cost += share;
  }
  return cost;
}

function total(pieces) {
  const [grams, paid] = [sum(pieces, (piece) => piece.grams), sum(pieces, (piece) => piece.paid)];
  return { grams: roundGrams(grams), paid, worth: sum(pieces, (piece) => toReceive(piece)) };
}

// The first buyback price at which one product's pieces fetch their cost: from today's up while
// they lose, and else the lowest. Worth falls at a tax threshold, so the prices are tried in turn.
function findBreakEven(pieces) {
  const { grams, paid, worth } = total(pieces);
  const current = products[pieces[0].product].buyback_price;
  const ticksToCost = Math.floor(((paid - pieces.length) / grams - current) / TICK_IDR);
  let price = Math.max(current + TICK_IDR * ticksToCost, worth < paid ? current : 0);
  while (sum(pieces, (piece) => toReceive(piece, price)) < paid) price += TICK_IDR;
  return price;
}

function assessZakat(entries, held) {
  let grams = 0, dueFrom = null;
  entries.forEach((entry, at) => {
    grams = roundGrams(grams + (entry.type === "sell" ? -1 : 1) * entry.grams * entry.quantity);
    if (entries[at + 1]?.date === entry.date) return;
    dueFrom = grams >= zakatRule.nisab_grams ? dueFrom ?? addDays(entry.date, zakatRule.haul_days) : null;
  });
  const ratePct = dueFrom && dueFrom <= today() ? zakatRule.rate_pct : 0;
  const gross = sum(held, (piece) => times(products[piece.product].buyback_price, piece.grams));
  return { dueFrom, grams: roundGrams(grams * ratePct / 100), amount: Math.round(gross * ratePct / 100) };
}

function valueHoldings(entries) {
  if (sum(entries, (entry) => entry.quantity) > MOST_PIECES) throw new Refusal(say("mine_too_many", { count: number(MOST_PIECES) }));
  const inOrder = [...entries].sort(byDate);
  const pieces = inOrder.filter((entry) => entry.type === "buy").flatMap(splitIntoPieces);
  const sales = inOrder.filter((entry) => entry.type === "sell");
  const realisedGain = sum(sales, (sale) => sale.total - take(sale, pieces));
  const held = pieces.filter((piece) => piece.grams);
  const byProduct = [...new Set(held.map((piece) => piece.product))].map((product) => {
    const own = held.filter((piece) => piece.product === product);
    return { product, ...total(own), breakEven: findBreakEven(own) };
  });
  return { ...total(held), realisedGain: sales.length ? realisedGain : null, byProduct, zakat: assessZakat(inOrder, held) };
}
