// Prices as people type them.
const ONE_GRAM_PRICE = saver.bars.find((bar) => bar.grams === 1).to_pay;
// No gold has been bought or sold this many times above or below today's price.
const IMPOSSIBLE_RATIO = 100;
// Shops' margins, and a month's moves, stay within this ratio to the posted price.
const NEAR_RATIO = 1.5;

const ratioBetween = (one, other) => Math.max(one / other, other / one);
const isImpossible = (price, grams) => ratioBetween(price, grams * ONE_GRAM_PRICE) > IMPOSSIBLE_RATIO;

// Either mark may group thousands or begin decimals. Of two readings, the likelier for the weight
// is meant. Returns undefined for text that is no price.
function readPrice(typed, grams) {
  const bare = typed.toLowerCase().replace(/\s/g, "").replace(/^(rp\.?|idr)|([.,]-|idr|rupiah)$/g, "");
  const [, digits, ending] = bare.match(/^([\d.,]*)(.*)$/);
  const distance = (price) => ratioBetween(price, grams * ONE_GRAM_PRICE);
  return [[".", ","], [",", "."]]
    .filter(([point, group]) => RegExp(`^(\\d+|\\d{1,3}([${group}]\\d{3})+)([${point}]\\d*)?$`).test(digits))
    .map(([point, group]) => Math.round(digits.replaceAll(group, "").replace(point, ".") * (ending ? saver.multiples[ending] : 1)))
    .filter((price) => price > 0)
    .sort((one, other) => distance(one) - distance(other))[0];
}

// Returns the key of the words that question a price, or null if it fits the weight. Where that
// day's price is not known, it may have been anything from a third of today's.
function doubtPrice(price, grams, day = "") {
  const known = 1000 * saver.monthly[day.slice(0, 7)];
  const [least, most] = known ? [known / NEAR_RATIO, known * NEAR_RATIO] : [ONE_GRAM_PRICE / 3, ONE_GRAM_PRICE * NEAR_RATIO];
  const fits = (perGram) => least <= perGram && perGram <= most;
  const usual = known || ONE_GRAM_PRICE;
  const isNearerOneGram = NEAR_RATIO * ratioBetween(price, usual) < ratioBetween(price / grams, usual);
  if (fits(price) && isNearerOneGram) return "calc_per_gram";
  return fits(price / grams) ? null : "calc_far";
}
